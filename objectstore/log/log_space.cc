#include "objectstore/log/log_space.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

// In logs. Where so many are full, searching further for each epoch would hold up commits.
constexpr uint32_t kMaxSearchDistance = 256;

}  // namespace

LogSpace::LogSpace(const DeviceSet& devices, Device& data_device, const Options& options,
                   Counters& counters)
    : layout(devices, data_device), counters_(counters), map_(layout) {
  if (layout.scattered_logs() > 0) dirty_.emplace(devices, options.bit_tree_share, counters);
}

std::vector<LogPlace> LogSpace::load(kv::Database& database, const Health& health) {
  const std::vector<uint32_t> marked = dirty_ ? dirty_->load(health) : std::vector<uint32_t>();
  counters_.recovery_logs = marked.size();
  const std::lock_guard lock(mutex_);
  map_.load(database);
  std::vector<LogPlace> heads;
  heads.reserve(layout.fixed_logs() + marked.size());
  for (uint32_t log = 0; log < layout.fixed_logs(); ++log) heads.push_back(map_.head(log));
  for (const uint32_t log : marked) heads.push_back(map_.head(log));
  return heads;
}

void LogSpace::recovered(const LogRun& epoch) {
  const std::lock_guard lock(mutex_);
  map_.append(epoch);
}

void LogSpace::follow_pointers(const std::function<uint64_t(uint64_t)>& fill_at) {
  const std::lock_guard lock(mutex_);
  for (uint32_t log = LogLayout::kFirstScattered; log < layout.end_log(); ++log) {
    const uint64_t fill = fill_at(layout.first_byte_of(log));
    // No epoch can start within a sector.
    const bool usable = fill % layout.sector_bytes() == 0;
    map_.follow_pointer(log, usable ? fill / layout.sector_bytes() : layout.sectors_of(log));
  }
}

bool LogSpace::has_room(uint64_t bytes, uint64_t total) const {
  const std::lock_guard lock(mutex_);
  return sectors_for(total) <= map_.free_sectors() && choose(sectors_for(bytes), 0);
}

bool LogSpace::has_room_after(LogPosition tail, uint64_t bytes, uint64_t total) const {
  const std::lock_guard lock(mutex_);
  const auto [most, all] = map_.free_sectors_after(tail);
  return sectors_for(total) <= all && sectors_for(bytes) <= most;
}

bool LogSpace::reserve(uint64_t bytes, uint64_t total) {
  const std::lock_guard lock(mutex_);
  if (sectors_for(total) > map_.free_sectors()) return false;
  if (reserved_ && fits(*reserved_, sectors_for(bytes))) return true;
  const std::optional<uint32_t> log = choose(sectors_for(bytes), 0);
  if (log) reserved_ = log;
  return log.has_value();
}

LogSpace::Placement LogSpace::place(LogPosition position, uint32_t generation, uint64_t bytes,
                                    uint64_t near) {
  const uint64_t sectors = sectors_for(bytes);
  const std::lock_guard lock(mutex_);
  TANDEM_ASSERT(reserved_ && map_.free_sectors(*reserved_) >= sectors);
  const uint32_t log = *(reserved_ = choose(sectors, near).value_or(*reserved_));
  Placement placement{map_.head(log)};
  map_.append({position, generation, placement.place, sectors});
  memory_bytes_ = map_.memory_bytes();
  last_log_ = log;
  if (overflowing()) counters_.overflow_bytes += sectors * layout.sector_bytes();
  if (!LogLayout::is_scattered(log)) return placement;

  placement.image = dirty_->mark(log);
  ++counters_.scattered_epochs;
  const uint32_t nearest = layout.nearest(near);
  if (map_.free_sectors(nearest) < layout.sectors_of(nearest) / 5) crowded_ = nearest;
  return placement;
}

void LogSpace::prepare(const Placement& placement) {
  if (dirty_) dirty_->make_durable(placement.image);
}

bool LogSpace::fits(uint32_t log, uint64_t sectors) const {
  return map_.free_sectors(log) >= sectors && log != closed_ &&
         (!LogLayout::is_scattered(log) || dirty_->can_mark(log));
}

std::optional<uint32_t> LogSpace::choose(uint64_t sectors, uint64_t near) const {
  if (fits(0, sectors)) return 0;
  std::optional<uint32_t> best;
  const auto free_share = [this](uint32_t log) {
    return static_cast<double>(map_.free_sectors(log)) /
           static_cast<double>(layout.sectors_of(log));
  };
  for (uint32_t log = 1; log < layout.fixed_logs(); ++log) {
    if (fits(log, sectors) && (!best || free_share(log) > free_share(*best))) best = log;
  }
  return best || !dirty_ ? best : choose_scattered(sectors, layout.nearest(near));
}

std::optional<uint32_t> LogSpace::choose_scattered(uint64_t sectors, uint32_t nearest) const {
  if (!dirty_->can_mark(nearest)) {
    // The tree is at its bound, so only the few marked logs are worth looking at.
    const auto distance = [&](uint32_t log) { return std::abs(int64_t{log} - nearest); };
    std::optional<uint32_t> best;
    for (const uint32_t log : dirty_->marked()) {
      if (fits(log, sectors) && (!best || distance(log) < distance(*best))) best = log;
    }
    if (best) return best;
  }
  const uint32_t below = nearest - LogLayout::kFirstScattered;
  const uint32_t above = layout.end_log() - 1 - nearest;
  for (uint32_t distance = 0; distance <= std::max(below, above); ++distance) {
    if (distance == kMaxSearchDistance && reserved_ && fits(*reserved_, sectors)) return reserved_;
    if (distance <= above && fits(nearest + distance, sectors)) return nearest + distance;
    if (distance <= below && fits(nearest - distance, sectors)) return nearest - distance;
  }
  return std::nullopt;
}

void LogSpace::save(LogPosition tail, kv::Batch& batch) {
  const std::lock_guard lock(mutex_);
  map_.save(tail, batch);
}

void LogSpace::release(LogPosition tail, LogPosition checkpoint) {
  {
    const std::lock_guard lock(mutex_);
    map_.release(tail);
    memory_bytes_ = map_.memory_bytes();
    checkpoint_ = checkpoint;
    closed_.reset();
    if (dirty_) dirty_->keep_only(map_.logs_from(checkpoint));
  }
  if (dirty_) dirty_->refresh();
}

std::optional<LogSpace::Swap> LogSpace::plan_swap() {
  const std::lock_guard lock(mutex_);
  const std::optional<uint32_t> hot = std::exchange(crowded_, std::nullopt);
  // A band is too large to copy, and the next is not far.
  if (layout.has_bands()) return {};
  // From half full on, few logs are cold, and replay is soon to empty them anyway.
  if (!hot || closed_ || map_.free_sectors() < layout.capacity() / layout.sector_content() / 2)
    return {};
  // Recovery looks for newer runs where they were written.
  Swap swap{.runs = map_.runs_in(*hot, checkpoint_)};
  const uint64_t size = layout.sectors_of(*hot);
  uint64_t first = UINT64_MAX;
  uint64_t moved = 0;
  for (const LogRun& run : swap.runs) {
    first = std::min(first, run.place.sector);
    moved += run.sectors;
  }
  const std::optional<uint32_t> cold = coldest(*hot);
  if (moved < size / 2 || !cold || map_.free_sectors(*cold) < moved) return {};
  swap.from = {*hot, first};
  swap.sectors = map_.head(*hot).sector - first;
  swap.to = map_.head(*cold);
  closed_ = cold;
  return swap;
}

// The emptiest, and of those the first from the far side of the disk on.
std::optional<uint32_t> LogSpace::coldest(uint32_t hot) const {
  const uint32_t count = layout.scattered_logs();
  const uint32_t far = hot - LogLayout::kFirstScattered + count / 2;
  std::optional<uint32_t> best;
  for (uint32_t i = 0; i < count; ++i) {
    const uint32_t log = LogLayout::kFirstScattered + (far + i) % count;
    if (log == hot || log == reserved_) continue;
    if (!best || map_.free_sectors(log) > map_.free_sectors(*best)) best = log;
  }
  return best;
}

void LogSpace::swapped(const Swap& swap) {
  const std::lock_guard lock(mutex_);
  map_.move(swap.runs, swap.to.log);
}

bool LogSpace::has_scattered_data() const {
  const std::lock_guard lock(mutex_);
  uint64_t free = map_.free_sectors();
  for (uint32_t log = 0; log < layout.fixed_logs(); ++log) free -= map_.free_sectors(log);
  return free < layout.scattered_logs() * layout.sectors_of(LogLayout::kFirstScattered);
}

LogRuns LogSpace::locate(LogPosition position, uint64_t length) const {
  const LogPosition start{round_down(position.value, layout.sector_content())};
  const std::lock_guard lock(mutex_);
  return map_.locate(start, sectors_for(position + length - start));
}

}  // namespace tandem

#include "objectstore/array/stripe_allocator.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace tandem {

StripeAllocator::StripeAllocator(const ArrayGeometry& geometry)
    : geometry_(geometry),
      free_blocks_(geometry.blocks()),
      empty_stripes_(geometry.stripes),
      live_(geometry.blocks()),
      pinned_(geometry.stripes),
      metadata_(geometry.stripes),
      empty_in_zone_(geometry.zones(), geometry.zone_stripes),
      reopenable_in_zone_(geometry.zones()),
      by_dead_chunks_(geometry.data_chunks),
      freed_(geometry.zones()) {
  empty_in_zone_.back() = geometry.stripes - (geometry.zones() - 1) * geometry.zone_stripes;
}

uint64_t StripeAllocator::memory_bytes() const {
  return (geometry_.blocks() + 2 * geometry_.stripes) / 8 + 4 * geometry_.zones();
}

ec::Mask StripeAllocator::live_of(uint64_t stripe) const {
  return live_.bits(geometry_.address_of(stripe).value, geometry_.data_chunks);
}

// 0 if it is not to be had.
uint32_t StripeAllocator::dead_in(uint64_t stripe) const {
  if (pinned_.test(stripe) || metadata_.test(stripe)) return 0;
  return geometry_.data_chunks - ec::count_bits(live_of(stripe));
}

void StripeAllocator::account(uint64_t stripe, int sign) {
  // Plain loads and stores, since the mutex is held.
  const auto add = [sign](std::atomic<uint64_t>& total, int64_t amount) {
    total.store(total.load(std::memory_order_relaxed) + sign * amount, std::memory_order_relaxed);
  };
  const uint32_t dead = dead_in(stripe);
  if (metadata_.test(stripe)) {
    add(metadata_stripes_, 1);
  } else if (dead == geometry_.data_chunks) {
    add(empty_stripes_, 1);
    empty_in_zone_[stripe / geometry_.zone_stripes] += sign;
  } else if (dead > 0) {
    by_dead_chunks_[dead] += sign;
    reopenable_in_zone_[stripe / geometry_.zone_stripes] += sign;
  }
  if (metadata_.test(stripe)) return;
  add(free_blocks_, geometry_.data_chunks - ec::count_bits(live_of(stripe)));
}

template <typename Change>
void StripeAllocator::change(uint64_t stripe, Change apply) {
  account(stripe, -1);
  apply();
  account(stripe, 1);
}

// Mounting marks billions of stripes, so whole empty ones go a zone at a time. Returns how many
// blocks from the extent's start it took.
uint64_t StripeAllocator::fill_empty(Extent extent) {
  if (geometry_.position_of(extent.start) != 0) return 0;
  const uint64_t first = geometry_.stripe_of(extent.start);
  const uint64_t end =
      std::min(geometry_.stripe_of(extent.end()), round_up(first + 1, geometry_.zone_stripes));
  const uint64_t end_block = geometry_.address_of(end).value;
  if (pinned_.find(first, end, true) != end ||
      live_.find(extent.start.value, end_block, true) != end_block) {
    return 0;
  }
  const uint64_t blocks = live_.assign(extent.start.value, end_block, true);
  free_blocks_ -= blocks;
  empty_stripes_ -= end - first;
  empty_in_zone_[first / geometry_.zone_stripes] -= end - first;
  return blocks;
}

uint64_t StripeAllocator::assign(Extent extent, bool used, bool metadata) {
  uint64_t changed = 0;
  for (Address first = extent.start; first < extent.end();) {
    if (const uint64_t filled = used && !metadata ? fill_empty({first, extent.end() - first}) : 0) {
      changed += filled;
      first = first + filled;
      continue;
    }
    const uint64_t stripe = geometry_.stripe_of(first);
    const Address end = std::min(extent.end(), geometry_.address_of(stripe + 1));
    change(stripe, [&] {
      changed += live_.assign(first.value, end.value, used);
      if (metadata || live_of(stripe) == 0) metadata_.assign(stripe, stripe + 1, metadata);
    });
    first = end;
  }
  return changed;
}

uint64_t StripeAllocator::next_empty() {
  for (uint64_t& stripe = empty_cursor_;; ++stripe) {
    if (stripe >= geometry_.stripes) stripe = 0;
    if (empty_in_zone_[stripe / geometry_.zone_stripes] == 0) {
      stripe = round_up(stripe + 1, geometry_.zone_stripes) - 1;
    } else if (dead_in(stripe) == geometry_.data_chunks) {
      return stripe;
    }
  }
}

bool StripeAllocator::allocate(uint64_t count, uint64_t keep, Extents& out) {
  const Lock lock(mutex_);
  if (ready_blocks(keep) < count) return false;
  const uint32_t width = geometry_.data_chunks;
  while (count > 0) {
    Extent extent;
    if (count >= width && empty_blocks() >= keep + width) {
      extent = {geometry_.address_of(next_empty()), width};
    } else {
      if (spare_.empty()) {
        const uint64_t stripe = next_empty();
        pin_locked(stripe);
        spare_.push_back({geometry_.address_of(stripe), width});
        spare_blocks_ += width;
      }
      Extent& front = spare_.front();
      extent = {front.start, std::min(count, front.count)};
      front = {extent.end(), front.count - extent.count};
      spare_blocks_ -= extent.count;
      if (front.count == 0) spare_.pop_front();
    }
    count -= assign(extent, true);
    append(out, extent);
  }
  return true;
}

bool StripeAllocator::allocate_metadata(uint64_t count, Extents& out) {
  const Lock lock(mutex_);
  if (empty_blocks() < count) return false;
  while (count > 0) {
    const Extent extent{geometry_.address_of(next_empty()),
                        std::min<uint64_t>(count, geometry_.data_chunks)};
    count -= assign(extent, true, true);
    append(out, extent);
  }
  return true;
}

bool StripeAllocator::claim(Extent extent, uint64_t /*keep*/) {
  check(extent);
  const Lock lock(mutex_);
  const uint64_t end = extent.end().value;
  return live_.find(extent.start.value, end, true) == end && assign(extent, true) == extent.count;
}

void StripeAllocator::give_back(Extent extent, Round round) {
  const Lock lock(mutex_);
  assign(extent, false);
  if (round != round_) return;
  for (Address address = extent.end(); address > extent.start;) {
    address = address - 1;
    if (!pinned_.test(geometry_.stripe_of(address))) continue;
    spare_.push_front({address, 1});
    ++spare_blocks_;
  }
}

uint64_t StripeAllocator::mark(Extent extent, bool used) {
  check(extent);
  const Lock lock(mutex_);
  if (!used && extent.count > 0) {
    const uint64_t zone_blocks = uint64_t{geometry_.zone_stripes} * geometry_.data_chunks;
    for (uint64_t zone = extent.start.value / zone_blocks; zone * zone_blocks < extent.end().value;
         ++zone) {
      freed_.add(zone);
    }
  }
  return assign(extent, used);
}

// Parity needs the dead chunks of any stripe that is not empty.
std::optional<Extents> StripeAllocator::take_freed(uint64_t most) {
  const Lock lock(mutex_);
  // Metadata needs the empty ones.
  const bool allowed = uint64_t{geometry_.zone_stripes} * geometry_.data_chunks <=
                       std::min(most, empty_blocks() / 8);
  const std::optional<uint64_t> zone = allowed ? freed_.take() : std::nullopt;
  if (!zone) return std::nullopt;
  Extents runs;
  const uint64_t end = std::min(geometry_.stripes, (*zone + 1) * geometry_.zone_stripes);
  for (uint64_t stripe = *zone * geometry_.zone_stripes; stripe < end; ++stripe) {
    if (dead_in(stripe) < geometry_.data_chunks) continue;
    append(runs, {geometry_.address_of(stripe), geometry_.data_chunks});
  }
  std::erase_if(runs, [&](Extent run) {
    return run.count < FreedZones::kMinRunBlocks * geometry_.data_chunks;
  });
  for (const Extent& run : runs) assign(run, true);
  return runs;
}

void StripeAllocator::put_back(const Extents& extents) {
  const Lock lock(mutex_);
  for (const Extent& extent : extents) assign(extent, false);
}

uint64_t StripeAllocator::mark_metadata(Extent extent) {
  check(extent);
  const Lock lock(mutex_);
  return assign(extent, true, true);
}

// The more a stripe frees, the less parity each block costs. But rare ones take long to find.
uint32_t StripeAllocator::worthwhile_dead() const {
  uint64_t stripes = 0;
  uint32_t dead = geometry_.data_chunks - 1;
  while (dead > 1 && (stripes += by_dead_chunks_[dead]) <= geometry_.stripes / 256) --dead;
  return dead;
}

std::vector<StripeAllocator::Reopening> StripeAllocator::choose(Round round, uint64_t blocks,
                                                                size_t max_stripes) {
  const Lock lock(mutex_);
  std::vector<Reopening> chosen;
  if (round != round_) return chosen;
  const uint32_t least = worthwhile_dead();
  uint64_t left =
      std::accumulate(by_dead_chunks_.begin() + least, by_dead_chunks_.end(), uint64_t{0});
  for (uint64_t& stripe = reopen_cursor_; left > 0 && blocks > 0 && chosen.size() < max_stripes;
       ++stripe) {
    if (stripe >= geometry_.stripes) stripe = 0;
    if (reopenable_in_zone_[stripe / geometry_.zone_stripes] == 0) {
      stripe = round_up(stripe + 1, geometry_.zone_stripes) - 1;
    } else if (const uint32_t dead = dead_in(stripe);
               dead >= least && dead < geometry_.data_chunks) {
      chosen.push_back({stripe, live_of(stripe)});
      pin_locked(stripe);
      blocks = minus(blocks, dead);
      --left;
    }
  }
  return chosen;
}

void StripeAllocator::open(Round round, std::span<const Reopening> stripes) {
  const Lock lock(mutex_);
  if (round != round_) return;
  for (const Reopening& one : stripes) {
    ec::for_each_bit(ec::first_bits(geometry_.data_chunks) & ~one.live, [&](uint32_t position) {
      spare_.push_back({geometry_.address_of(one.stripe, position), 1});
      ++spare_blocks_;
    });
  }
}

void StripeAllocator::pin(uint64_t stripe) {
  const Lock lock(mutex_);
  if (!pinned_.test(stripe)) pin_locked(stripe);
}

void StripeAllocator::pin_locked(uint64_t stripe) {
  change(stripe, [&] { pinned_.assign(stripe, stripe + 1, true); });
  open_.push_back(stripe);
}

Round StripeAllocator::cut() {
  const Lock lock(mutex_);
  TANDEM_ASSERT(cut_.empty());
  cut_.swap(open_);
  spare_.clear();
  spare_blocks_ = 0;
  return round_++;
}

void StripeAllocator::unpin_cut() {
  const Lock lock(mutex_);
  for (const uint64_t stripe : std::exchange(cut_, {})) {
    change(stripe, [&] { pinned_.assign(stripe, stripe + 1, false); });
    if (live_of(stripe) == 0) freed_.add(stripe / geometry_.zone_stripes);
  }
}

bool StripeAllocator::in_use(uint64_t stripe) const {
  const Lock lock(mutex_);
  return live_of(stripe) != 0;
}

void StripeAllocator::stripes_in_use(uint64_t zone, std::vector<uint64_t>& out) const {
  const Lock lock(mutex_);
  if (empty_in_zone_[zone] == geometry_.zone_stripes) return;
  const uint64_t end = std::min(geometry_.stripes, (zone + 1) * geometry_.zone_stripes);
  for (uint64_t stripe = zone * geometry_.zone_stripes; stripe < end; ++stripe) {
    if (live_of(stripe) != 0) out.push_back(stripe);
  }
}

}  // namespace tandem

#include <algorithm>
#include <utility>

#include "objectstore/background/replayer.h"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMinSweepRegions = 4096;
// Each takes a read of the block map.
constexpr size_t kMaxZoneLookups = 4096;
// Replay hurries once this much is used of the room that was left when it started.
constexpr double kHurryAt = 0.2;
// Beyond this the pacer would hold writers back, so even a region that is worth a visit gets none.
constexpr double kRushFill = 0.65;
// Quick writers are held back sooner. Once their delays add up to this share of a batch's time,
// they would wait during the next.
constexpr double kRushAtDelays = 0.4;
// One slow batch would let a flood fill a small journal, so a hurry outlasts a dip in the fill.
constexpr Clock::Duration kHurryFor = 2s;

}  // namespace

LogPosition Replayer::sweep_horizon() const {
  const std::optional<LogPosition> oldest = parts_.journal.oldest();
  if (!oldest) return {};
  return *oldest +
         std::min(parts_.logs.layout.preferred_capacity() / 8,
                  (parts_.log.bounds().head - *oldest) / 4) +
         1;
}

bool Replayer::replay(Reason reason, LogPosition horizon) {
  if (std::exchange(reason_, reason) != reason) sweep_.clear();
  if (sweep_.empty()) plan_sweep(horizon);
  if (sweep_.empty()) return false;

  ahead_.prepare(sweep_);
  move_a_batch(reason);
  if (sweep_.empty()) ahead_.clear();
  pacer_.set_sweep_time(pace_.region_time() * sweep_regions_);
  return true;
}

void Replayer::plan_sweep(LogPosition horizon) {
  TANDEM_ASSERT(sweep_.empty());
  // Short-lived data is likely to be deleted before anything needs its room.
  const auto short_lived =
      reason_ == Reason::leisure ? Journal::ShortLived::skip : Journal::ShortLived::include;
  // The more regions a sweep has, the closer together they are.
  const size_t most = std::max(kMinSweepRegions,
                               parts_.budget.journal_index_bytes / 8 / sizeof(Journal::Candidate));
  std::vector<Journal::Candidate> regions = parts_.journal.older_than(horizon, most, short_lived);
  const Clock::Duration now = clock_.now();
  std::erase_if(regions, [&](const auto& one) { return !put_off_.is_due(one.region, now); });

  size_t lookups = 0;
  for (Journal::Candidate& one : regions) {
    if (one.zone == RegionSummary::kUnknownZone && lookups++ < kMaxZoneLookups) {
      one.zone = look_up_zone(one.region);
    }
  }
  // A region without blocks comes last: new ones are handed out in address order.
  std::ranges::sort(regions, {}, [](const auto& one) { return std::pair(one.zone, one.region); });
  for (const Journal::Candidate& one : regions) sweep_.push_back(one.region);
  sweep_regions_ = sweep_.size();
  rests_.note_new_sweep();
  writers_are_quick_ = false;
  ahead_.clear();
}

uint32_t Replayer::look_up_zone(keys::Part region) {
  const auto key_of = [&](uint32_t index) {
    return keys::part(keys::kSection, {region.inode, index * kRegionSections});
  };
  std::optional<Address> place;
  database_.scan(key_of(region.index), key_of(region.index + 1), 1,
                 [&](auto, auto value) { place = Section::decode(value).median_address(); });
  return place ? place->value / kZoneBlocks : RegionSummary::kUnknownZone;
}

// Takes what compresses well out of the sweep's next regions, so that it is written only once.
// Returns how many it has looked at.
size_t Replayer::compress_from_journal(size_t regions) {
  if (!parts_.drafts.policies.any_compresses()) return regions;
  HomeCompressionBatch batch(parts_.compressions, parts_.writer, &ahead_);
  size_t seen = 0;
  for (; seen < std::min(regions, sweep_.size()) && batch.has_room(); ++seen) {
    const std::string owner = parts_.journal.owner_of(sweep_[seen]);
    if (owner.empty() ||
        !parts_.drafts.policies.compresses(keys::owning_pool(keys::parse_object(owner).pool))) {
      continue;
    }
    batch.add(owner, sweep_[seen], RegionCompression::Scope::journal);
  }
  batch.carry_out();
  return seen;
}

RegionMove::Goal Replayer::goal_under_pressure() {
  if (spares_writers() && rests_.are_cut_short()) return RegionMove::Goal::rush;
  const double hurry_fill = pacer_.replay_fill() + kHurryAt * (1 - pacer_.replay_fill());
  if (fill() >= hurry_fill) hurry_until_ = clock_.now() + kHurryFor;
  if (!bare_ && (writers_are_quick_ || fill() >= kRushFill)) return RegionMove::Goal::rush;
  return clock_.now() < hurry_until_ ? RegionMove::Goal::hurry : RegionMove::Goal::replay;
}

// Strays would leave an SSD cache, and a band takes only one request at a time. Where empty zones
// are scarce, replay can overwrite in place, which a write of its own cannot.
bool Replayer::can_append_a_flood() const {
  return !parts_.writer.keeps_addresses() && parts_.placer.overwrites() &&
         parts_.placer.has_zones_to_spare();
}

void Replayer::move_a_batch(Reason reason) {
  using enum IfUnreadable;
  const bool pressed = reason == Reason::pressure;
  const auto goal = pressed ? goal_under_pressure() : RegionMove::Goal::replay;

  const Clock::Duration started = clock_.now();
  const Clock::Duration delays = pacer_.delays();
  size_t left = compress_from_journal(sizer_.regions());
  MoveBatch batch(batches_, sizer_.regions());
  for (; !sweep_.empty() && batch.has_room() && left > 0; sweep_.pop_front(), --left) {
    std::string owner = parts_.journal.owner_of(sweep_.front());
    if (!owner.empty()) batch.add({sweep_.front(), std::move(owner), goal});
  }
  batch.carry_out(ahead_, pressed ? give_up : keep);

  const Clock::Duration time = clock_.now() - started;
  writers_are_quick_ |= pacer_.delays() - delays > kRushAtDelays * time;
  sizer_.note(batch.moves().size(), time);
  pace_.note(batch.moves().size(), time + std::exchange(owed_time_, {}));
  cleaner_.charge(std::ranges::count_if(batch.moves(), &RegionMove::defers_seeks));
  flood_.note_batch(batch.memory_bytes(), goal != RegionMove::Goal::replay && can_append_a_flood());
}

}  // namespace tandem

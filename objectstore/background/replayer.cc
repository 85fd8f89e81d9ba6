#include "objectstore/background/replayer.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kReplayTick = 200ms;
constexpr size_t kMinSweepRegions = 4096;
// Each takes a read of the block map.
constexpr size_t kMaxZoneLookups = 4096;
constexpr Clock::Duration kBatchTime = 400ms;
// Where commits share the disk, each batch costs them a seek and itself a turn or two.
constexpr Clock::Duration kBareBatchTime = 800ms;
// A pause is often another backup's sweep holding up the same clients. Joining it costs them
// nothing.
constexpr Clock::Duration kPause = 100ms;
constexpr double kEarlierInAPause = 0.15;
// A sweep that rests needs the room for longer.
constexpr double kFillBesideFewWriters = 0.5;
// A rest looks out for a pause of a few turns of the disk, to join a batch of the other backup.
constexpr Clock::Duration kShortPause = 20ms;
// Writers that stay away for longer than any slice takes are not held up, but gone.
constexpr Clock::Duration kWritersGone = 500ms;
// Below the fill at which replay starts, so that a stream alone does not start it.
constexpr double kRoomyJournal = 0.45;
constexpr double kFullJournal = 0.9;
// Replay hurries once this much is used of the room that was left when it started.
constexpr double kHurryAt = 0.2;
// Beyond this the pacer would hold writers back, so even a region that is worth a visit gets none.
constexpr double kRushFill = 0.65;
// Quick writers are held back sooner. Once their delays add up to this share of a batch's time,
// they would wait during the next.
constexpr double kRushAtDelays = 0.4;
// One slow batch would let a flood fill a small journal, so a hurry outlasts a dip in the fill.
constexpr Clock::Duration kHurryFor = 2s;
// A longer write is not worth making room for: an HDD takes a stream of them at its best rate.
constexpr uint64_t kMaxLargeWrite = kMiB;
// A store that is in use cleans for a tenth of the time, and where commits would wait for it,
// seldom.
constexpr int kBusyRestsForACleaning = 9;
constexpr Clock::Duration kBusyCleaningInterval = 5s;

// On a bare HDD the journal would take as long as the write itself.
uint64_t largest_journal_write(const LogLayout& layout, bool bare) {
  const uint64_t fitting =
      std::min(layout.preferred_capacity() / 64, layout.max_epoch_bytes() / 3 * 2);
  return bare ? kMaxJournalWrite : std::clamp(fitting, kMaxJournalWrite, kRegionBytes);
}

}  // namespace

Replayer::Replayer(const Parts& parts, bool bare)
    : parts_(parts),
      bare_(bare),
      clock_(*parts.options.clock),
      database_(parts.drafts.database),
      max_large_write_(largest_journal_write(parts.logs.layout, bare)),
      flood_(clock_, parts.counters, std::min(max_large_write_, kMaxLargeWrite)),
      pacer_({parts.journal, parts.logs, parts.log, parts.budget, flood_, clock_, parts.counters},
             bare),
      put_off_(parts.journal),
      last_use_(clock_.now().count()),
      strays_(database_),
      plans_{parts.drafts, parts.placer, parts.space, parts.writer.keeps_addresses()},
      moves_{plans_, parts.object_locks, strays_, parts.worker_log},
      batches_{moves_,       parts.home_locks, parts.writer, put_off_,
               parts.budget, clock_,           parts.health},
      ahead_({parts.journal, parts.logs, parts.log, parts.drafts.volume.arm(), parts.budget}),
      cleaner_(batches_, parts.allocator, ahead_, kBatchTime),
      sizer_(bare ? kBareBatchTime : kBatchTime),
      pace_(kBatchTime),
      next_cleaning_(clock_.now() + kBusyCleaningInterval) {}

uint64_t Replayer::max_journal_write(Advice advice) const {
  // A large write is better off at its home than in the overflow.
  if (nearly_full_ || flood_.is_on()) return kMaxJournalWrite;
  // librbd merges a client's writes into whole objects, and those would hold up its next sync.
  // Nobody waits like that for a backfill or an import, which say that they are sequential.
  const bool takes_any = roomy_ && (advice & kAdviseSequential) == 0;
  return takes_any ? max_large_write_ : std::min(max_large_write_, kMaxLargeWrite);
}

void Replayer::note_write(uint64_t small_bytes, uint64_t large_bytes) {
  // A flood that is not told of its writes ends by itself.
  if (!flood_.is_on() || can_append_a_flood()) flood_.note_write(small_bytes, large_bytes);
}

void Replayer::start() {
  worker_.start("tandem-replay", kReplayTick,
                parts_.health.unattended([this] { return step() || wait_in_a_rest(); }));
}

void Replayer::admit(uint64_t log_bytes, const OnWait& on_wait) {
  note_use();
  charge(log_bytes, on_wait);
  while (parts_.journal.memory_bytes() > pacer_.index_bound()) {
    announce_wait(on_wait);
    free_log();
  }
}

void Replayer::charge(uint64_t log_bytes, const OnWait& on_wait) {
  const Pacer::Fill fill = pacer_.fill();
  nearly_full_ = fill.fast >= kFullJournal;
  roomy_ = fill.preferred < kRoomyJournal;
  if (fill.preferred < pacer_.replay_fill()) return;
  worker_.wake();
  pacer_.pace(fill, log_bytes, on_wait);
}

Clock::Duration Replayer::unused_for() const { return clock_.now() - Clock::Duration(last_use_); }

bool Replayer::in_a_pause() const { return unused_for() >= kPause; }

Clock::Duration Replayer::full_for() {
  const Clock::Duration::rep now = clock_.now().count();
  if (fill() < kFullJournal) {
    full_since_ = kNotFull;
    return {};
  }
  Clock::Duration::rep since = kNotFull;
  return full_since_.compare_exchange_strong(since, now) ? Clock::Duration{}
                                                         : Clock::Duration(now - since);
}

bool Replayer::at_leisure() const {
  return unused_for() >= parts_.options.replay_after_idle.load() ||
         parts_.options.in_replay_window();
}

bool Replayer::spares_writers() const {
  return bare_ && parts_.drafts.volume.arm().has_few_writers() && unused_for() < kWritersGone;
}

bool Replayer::under_pressure() const {
  if (spares_writers()) return fill() >= kFillBesideFewWriters;
  const bool sweeping = reason_ == Reason::pressure && !sweep_.empty();
  const bool early = bare_ && (sweeping || in_a_pause());
  return pacer_.fill().preferred >= pacer_.replay_fill() - (early ? kEarlierInAPause : 0);
}

bool Replayer::step() {
  full_for();
  const std::lock_guard lock(mutex_);
  const bool pressed = under_pressure();
  if (!pressed && flood_.is_on()) return false;
  resting_ = pressed && spares_writers() &&
             !rests_.end({clock_.now(), fill()}, unused_for() >= kShortPause);
  if (resting_) return false;
  if (pressed && relieve()) return true;
  if (!at_leisure()) return clean_in_spare_time();
  const bool replayed = replay(Reason::leisure, parts_.log.bounds().head);
  // In the off hours writes may go on, and then replay is never done.
  if (replayed && !parts_.options.in_replay_window()) return true;
  return cleaner_.step(Cleaner::Pace::leisurely) || replayed;
}

// Does a batch of replay, or of the cleaning that replay owes.
bool Replayer::relieve() {
  const Clock::Duration started = clock_.now();
  const size_t regions = sizer_.regions();
  if (cleaner_.is_owed() && fill() < kFullJournal) {
    cleaner_.step(Cleaner::Pace::hurried);
    owed_time_ += clock_.now() - started;
  } else if (!replay(Reason::pressure, sweep_horizon())) {
    return false;
  }
  rests_.begin({clock_.now(), fill()}, clock_.now() - started,
               static_cast<double>(regions) / static_cast<double>(regions + sweep_.size()));
  return true;
}

bool Replayer::wait_in_a_rest() {
  if (resting_) clock_.sleep(kShortPause / 2);
  return resting_;
}

bool Replayer::clean_in_spare_time() {
  const Clock::Duration started = clock_.now();
  // A dip in the fill during a hurry is no spare time.
  if (started < std::max(next_cleaning_, hurry_until_)) return false;
  const bool cleaned = cleaner_.step(Cleaner::Pace::leisurely);
  const Clock::Duration now = clock_.now();
  const Clock::Duration rest = kBusyRestsForACleaning * (now - started);
  next_cleaning_ = now + (cleaned && !bare_ ? rest : std::max(rest, kBusyCleaningInterval));
  return cleaned;
}

void Replayer::free_log() {
  const std::optional<LogPosition> oldest = parts_.journal.oldest();
  std::unique_lock lock(mutex_);
  // The batch that this waited for may have been enough.
  if (parts_.journal.oldest() != oldest || replay(Reason::pressure, sweep_horizon())) return;
  lock.unlock();
  wait_for_a_retry();
}

void Replayer::drain() {
  const LogPosition horizon = parts_.log.bounds().head;
  while (true) {
    // For each batch: this may take hours, and a writer may need the lock.
    std::unique_lock lock(mutex_);
    if (replay(Reason::drain, horizon)) continue;
    lock.unlock();
    if (parts_.journal.oldest().value_or(horizon) >= horizon) return;
    if (const std::vector<std::string> stuck = unreadable_objects(); !stuck.empty()) {
      throw Error(EIO, "the journal's data for {} objects, such as {}, is unreadable; have Ceph {}",
                  stuck.size(), to_string(keys::parse_object(stuck[0])), "repair them first");
    }
    wait_for_a_retry();
  }
}

void Replayer::wait_for_a_retry() {
  parts_.health.throw_if_failed();
  // Not until the next try, because a client may remove the object meanwhile.
  if (!put_off_.empty()) clock_.sleep(kReplayTick);
}

std::vector<std::string> Replayer::unreadable_objects() {
  std::vector<std::string> owners;
  for (const keys::Part region : put_off_.lasting()) {
    std::string owner = parts_.journal.owner_of(region);
    if (!owner.empty() && (owners.empty() || owners.back() != owner)) {
      owners.push_back(std::move(owner));
    }
  }
  return owners;
}

// A clone that is refused stops the OSD, so a read error gets its time to pass.
void Replayer::prepare_clone(const std::string& key) {
  while (!replay_object(key)) wait_for_a_retry();
}

// Returns false if some of it waits for another try.
bool Replayer::replay_object(const std::string& key) {
  const std::lock_guard lock(mutex_);
  const std::optional<Onode> onode = Onode::load(database_, key);
  if (!onode) return true;
  sweep_.clear();
  for (const uint32_t index : parts_.journal.regions_of(onode->inode)) {
    const keys::Part region{onode->inode, index};
    if (put_off_.is_due(region, clock_.now())) sweep_.push_back(region);
  }
  while (!sweep_.empty()) move_a_batch(Reason::drain);
  return std::ranges::none_of(parts_.journal.regions_of(onode->inode), [&](uint32_t index) {
    return put_off_.may_pass({onode->inode, index});
  });
}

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

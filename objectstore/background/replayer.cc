#include "objectstore/background/replayer.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kReplayTick = 200ms;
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
// Beyond this the next sweep is too urgent to wait for cleaning that could be put off.
constexpr double kCatchUpFill = 0.75;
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
  if (can_catch_up_on_cleaning() && cleaner_.step(Cleaner::Pace::hurried)) return true;
  if (pressed && relieve()) return true;
  if (!at_leisure()) return clean_in_spare_time();
  const bool replayed = replay(Reason::leisure, parts_.log.bounds().head);
  // In the off hours writes may go on, and then replay is never done.
  if (replayed && !parts_.options.in_replay_window()) return true;
  return cleaner_.step(Cleaner::Pace::leisurely) || replayed;
}

// Only the end of a sweep frees room, so cleaning in the middle of one would slow writers down.
// Overdue cleaning is left to relieve(), which counts its time towards the writers' pace.
bool Replayer::can_catch_up_on_cleaning() const {
  return !bare_ && cleaner_.is_owed() && !cleaner_.is_overdue() && sweep_.empty() &&
         fill() < kCatchUpFill;
}

bool Replayer::must_clean() const {
  return (bare_ ? cleaner_.is_owed() : cleaner_.is_overdue()) && fill() < kFullJournal;
}

// Does a batch of replay, or of the cleaning that replay owes.
bool Replayer::relieve() {
  const Clock::Duration started = clock_.now();
  const size_t regions = sizer_.regions();
  if (must_clean()) {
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

}  // namespace tandem

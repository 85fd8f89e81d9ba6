#include "objectstore/background/replayer.h"

#include <algorithm>
#include <utility>

#include "kv/key_codec.h"
#include "objectstore/object/object_edit.h"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::milliseconds kReplayTick = 200ms;
constexpr size_t kMaxSweepRegions = 4096;
// A batch keeps the disk's queue full, but large writes and removals of its objects wait for it.
constexpr size_t kMaxBatchRegions = 64;
constexpr Clock::Duration kBatchTime = 400ms;
// Where commits share the disk, each batch costs them a seek and itself a turn or two.
constexpr Clock::Duration kBareBatchTime = 800ms;
// A pause is often another backup's sweep holding up the same clients. Joining it costs them
// nothing.
constexpr Clock::Duration kPause = 100ms;
constexpr double kEarlierInAPause = 0.15;
constexpr double kFullJournal = 0.9;
// A busy store tidies too, at a rate that nobody notices.
constexpr Clock::Duration kBusyTidyInterval = 5s;

}  // namespace

Replayer::Replayer(const Parts& parts, bool bare)
    : parts_(parts),
      bare_(bare),
      clock_(*parts.options.clock),
      database_(parts.drafts.database),
      placer_(parts.allocator),
      moves_{parts.drafts,       parts.journal, placer_,         parts.space,
             parts.object_locks, parts.writer,  parts.worker_log},
      pacer_({parts.journal, parts.logs, parts.log, parts.budget, clock_, parts.counters}, bare),
      put_off_(parts.journal),
      last_use_(clock_.now().count()),
      ahead_({parts.journal, parts.logs, parts.log, parts.drafts.volume.arm(), parts.budget}),
      last_tidy_(clock_.now()) {}

void Replayer::start() {
  worker_.start("tandem-replay", kReplayTick, parts_.health.unattended([this] { return step(); }));
}

void Replayer::admit(uint64_t log_bytes, const OnWait& on_wait) {
  note_use();
  charge(log_bytes, on_wait);
  while (parts_.journal.memory_bytes() > parts_.budget.journal_index_bytes) {
    announce_wait(on_wait);
    free_log();
  }
}

void Replayer::charge(uint64_t log_bytes, const OnWait& on_wait) {
  const Pacer::Fill fill = pacer_.fill();
  if (fill.preferred < pacer_.replay_fill()) return;
  worker_.wake();
  pacer_.pace(fill.all, log_bytes, on_wait);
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
  const Options& options = parts_.options;
  return unused_for() >= options.replay_after_idle ||
         (options.replay_window && options.replay_window->contains(clock_.time_of_day()));
}

bool Replayer::under_pressure() const {
  const bool sweeping = reason_ == Reason::pressure && !sweep_.empty();
  const bool early = bare_ && (sweeping || in_a_pause());
  return pacer_.fill().preferred >= pacer_.replay_fill() - (early ? kEarlierInAPause : 0);
}

bool Replayer::step() {
  full_for();
  const std::lock_guard lock(mutex_);
  if (under_pressure() && replay(Reason::pressure, sweep_horizon())) return true;
  const bool leisure = at_leisure();
  if (leisure && replay(Reason::leisure, parts_.log.bounds().head)) return true;
  const Clock::Duration now = clock_.now();
  if (!leisure && now - last_tidy_ < kBusyTidyInterval) return false;
  last_tidy_ = now;
  return tidy();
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

void Replayer::prepare_clone(const std::string& key) {
  const std::lock_guard lock(mutex_);
  const std::optional<Onode> onode = Onode::load(database_, key);
  if (!onode) return;
  sweep_.clear();
  for (const uint32_t region : parts_.journal.regions_of(onode->inode)) {
    sweep_.push_back({{onode->inode, region}, key});
  }
  while (!sweep_.empty()) {
    Batch batch = take_batch();
    carry_out(batch, Reason::drain);
  }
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
  const Clock::Duration started = clock_.now();
  Batch batch = take_batch();
  carry_out(batch, reason);
  if (sweep_.empty()) ahead_.clear();
  if (!batch.moves.empty()) {
    const auto each = (clock_.now() - started) / std::ssize(batch.moves);
    region_time_ = std::max<Clock::Duration>((3 * region_time_ + each) / 4, 10us);
  }
  pacer_.set_sweep_time(region_time_ * parts_.journal.count_older_than(sweep_horizon()));
  return true;
}

void Replayer::plan_sweep(LogPosition horizon) {
  TANDEM_ASSERT(sweep_.empty());
  std::vector<std::pair<Address, Journal::Candidate>> placed;
  // Short-lived data is likely to be deleted before anything needs its room.
  const auto short_lived =
      reason_ == Reason::leisure ? Journal::ShortLived::skip : Journal::ShortLived::include;
  const Clock::Duration now = clock_.now();
  for (auto& candidate : parts_.journal.older_than(horizon, kMaxSweepRegions, short_lived)) {
    if (!put_off_.is_due(candidate.region, now)) continue;
    placed.emplace_back(place_of(candidate.region), std::move(candidate));
  }
  std::ranges::stable_sort(placed, {}, [](const auto& entry) { return entry.first; });
  for (auto& entry : placed) sweep_.push_back(std::move(entry.second));
  ahead_.clear();
}

// A region without a home comes last: new homes are handed out in address order.
Address Replayer::place_of(keys::Part region) {
  constexpr uint32_t kSections = kRegionBytes / kSectionBytes;
  const auto key_of = [&](uint32_t index) {
    return keys::part(keys::kSection, {region.inode, index * kSections});
  };
  Address place{UINT64_MAX};
  database_.scan(key_of(region.index), key_of(region.index + 1), 1, [&](auto, auto value) {
    const Section section = Section::decode(value);
    if (section.mapped != 0) place = section.addresses[std::countr_zero(section.mapped)];
  });
  return place;
}

Replayer::Batch Replayer::take_batch() {
  // Blocks that earlier batches gave back are what this one borrows.
  if (parts_.allocator.free_blocks() <
      parts_.space.floor_blocks() + parts_.space.reserve_blocks()) {
    parts_.worker_log.settle();
  }
  const Clock::Duration time = bare_ ? kBareBatchTime : kBatchTime;
  const size_t regions = std::clamp<size_t>(time / region_time_, 4, kMaxBatchRegions);
  uint64_t borrow_blocks = parts_.space.reserve_blocks() / 4;
  uint64_t bytes = 0;
  Batch batch;
  for (; !sweep_.empty() && batch.moves.size() < regions && borrow_blocks > 0 &&
         bytes < parts_.budget.replay_bytes;
       sweep_.pop_front()) {
    const keys::Part region = sweep_.front().region;
    const std::string owner = parts_.journal.owner_of(region);
    if (owner.empty()) continue;
    if (!batch.home_locks.contains(owner)) {
      batch.home_locks.emplace(owner, parts_.home_locks.own(owner));
    }
    const RegionMove& move =
        batch.moves.emplace_back(moves_, owner, region, RegionMove::Goal::replay, borrow_blocks);
    borrow_blocks = minus(borrow_blocks, move.borrowed_blocks());
    bytes += move.bytes();
  }
  return batch;
}

bool Replayer::puts_off(const RegionMove& move, const DataRead& read, Reason reason) {
  if (move.met_io_error(read)) {
    const ReadRetries retries = put_off_.failed(move.region(), clock_.now());
    if (retries.is_first_failure()) {
      parts_.health.report(Severity::warning, "the replay of {} is put off for a read error: {}",
                           to_string(keys::parse_object(move.owner())),
                           read.damage().first_cause());
    }
    if (reason != Reason::pressure || !retries.exhausted()) {
      ++parts_.counters.read_retries;
      return true;
    }
  }
  put_off_.forget(move.region());
  return false;
}

void Replayer::carry_out(Batch& batch, Reason reason) {
  for (const RegionMove& move : batch.moves) TANDEM_ASSERT(batch.home_locks.contains(move.owner()));
  // What allows a write in place must survive a crash, and recovery must not check those blocks.
  parts_.worker_log.settle();
  DataRead read(parts_.drafts.reads, DataRead::Caching::use);
  for (RegionMove& move : batch.moves) move.read(read);
  read.run(&ahead_);
  batch.moves.remove_if([&](const RegionMove& move) { return puts_off(move, read, reason); });

  std::vector<HomeWrite> writes;
  for (RegionMove& move : batch.moves) move.write(read, writes);
  parts_.counters.replay_moved_bytes += writes.size() * kBlockBytes;
  parts_.writer.divert(writes);
  parts_.health.stop_on_error(
      [&] { parts_.counters.replay_writes += parts_.writer.write(writes); });
  parts_.counters.replay_write_bytes += writes.size() * kBlockBytes;
  // A move that is given up would leave its blocks free, and yet dirty in the cache.
  parts_.health.stop_on_error([&] {
    for (RegionMove& move : batch.moves) move.commit();
  });
}

// One region of the first untidy object. Where that cannot be gathered, the object is given up.
bool Replayer::tidy() {
  const std::string prefix = keys::prefix(keys::kUntidyObject);
  std::string owner;
  database_.scan(prefix, kv::after_prefix(prefix), 1,
                 [&](auto key, auto) { owner = key.substr(prefix.size()); });
  if (owner.empty()) return false;

  Batch batch;
  batch.home_locks.emplace(owner, parts_.home_locks.own(owner));
  if (const std::optional<Onode> onode = Onode::load(database_, owner)) {
    for (uint32_t region = 0; region * kRegionBytes < onode->size; ++region) {
      BlockMap map(parts_.drafts.maps, *onode);
      if (RegionLayout(map, region).strays.none()) continue;
      parts_.worker_log.settle();
      batch.moves.emplace_back(moves_, owner, keys::Part{onode->inode, region},
                               RegionMove::Goal::tidy, parts_.space.reserve_blocks() / 4);
      carry_out(batch, Reason::leisure);
      if (!batch.moves.empty() && batch.moves.front().tidied()) return true;
      break;
    }
  }

  const auto lock = parts_.object_locks.own(owner);
  Draft draft(parts_.drafts, 0);
  ObjectSlot slot(draft, owner, keys::parse_object(owner).pool, false);
  if (slot.object) slot.object->onode.untidy = false;
  slot.finish();
  draft.changes().erase(keys::untidy(owner));
  parts_.worker_log.commit(draft);
  return true;
}

}  // namespace tandem

#include "objectstore/replay/replayer.h"

#include <algorithm>
#include <utility>

#include "kv/key_codec.h"
#include "objectstore/cache/cache_write.h"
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

Replayer::Replayer(Core& core, Checkpointer& checkpointer)
    : core_(core),
      checkpointer_(checkpointer),
      pacer_(core),
      put_off_(core.journal),
      last_use_(core.options.clock->now().count()),
      last_tidy_(core.options.clock->now()) {}

void Replayer::start() {
  if (!core_.devices.is_hdd() || core_.options.scheduling == Scheduling::manual) return;
  worker_.start("tandem-replay", kReplayTick, core_.background([this] { return step(); }));
}

void Replayer::admit(uint64_t bytes, const std::function<void()>& on_wait) {
  if (!core_.devices.is_hdd()) return;
  note_use();
  pace(bytes, on_wait);
  while (core_.journal.memory_bytes() > core_.budget.journal_index_bytes) {
    if (on_wait) on_wait();
    make_room();
  }
}

void Replayer::pace(uint64_t bytes, const std::function<void()>& on_wait) {
  const Pacer::Fill fill = pacer_.fill();
  if (fill.preferred < pacer_.replay_fill()) return;
  worker_.wake();
  pacer_.pace(fill.all, bytes, on_wait);
}

void Replayer::note_use() {
  if (core_.devices.is_hdd()) last_use_ = core_.options.clock->now().count();
}

Clock::Duration Replayer::unused_for() const {
  return core_.options.clock->now() - Clock::Duration(last_use_);
}

bool Replayer::in_a_pause() const { return unused_for() >= kPause; }

Clock::Duration Replayer::full_for() {
  const Clock::Duration::rep now = core_.options.clock->now().count();
  if (fill() < kFullJournal) {
    full_since_ = kNotFull;
    return {};
  }
  Clock::Duration::rep since = kNotFull;
  return full_since_.compare_exchange_strong(since, now) ? Clock::Duration{}
                                                         : Clock::Duration(now - since);
}

bool Replayer::at_leisure() const {
  const Options& options = core_.options;
  return unused_for() >= options.replay_after_idle ||
         (options.replay_window && options.replay_window->contains(options.clock->time_of_day()));
}

bool Replayer::under_pressure() const {
  const bool sweeping = reason_ == Reason::pressure && !sweep_.empty();
  const bool early = !core_.devices.has_journal_device() && (sweeping || in_a_pause());
  return pacer_.fill().preferred >= pacer_.replay_fill() - (early ? kEarlierInAPause : 0);
}

bool Replayer::step() {
  full_for();
  const std::lock_guard lock(mutex_);
  if (under_pressure() && replay(Reason::pressure, slice_end())) return true;
  const bool leisure = at_leisure();
  if (leisure && replay(Reason::leisure, core_.log.bounds().head)) return true;
  const Clock::Duration now = core_.options.clock->now();
  if (!leisure && now - last_tidy_ < kBusyTidyInterval) return false;
  last_tidy_ = now;
  return tidy();
}

void Replayer::make_room() {
  const std::optional<LogPosition> oldest = core_.journal.oldest();
  std::unique_lock lock(mutex_);
  // The batch that this waited for may have been enough.
  if (core_.journal.oldest() != oldest || replay(Reason::pressure, slice_end())) return;
  lock.unlock();
  wait_for_a_retry();
}

void Replayer::drain() {
  const LogPosition horizon = core_.log.bounds().head;
  while (true) {
    // For each batch: this may take hours, and a writer may need the lock.
    std::unique_lock lock(mutex_);
    if (replay(Reason::drain, horizon)) continue;
    lock.unlock();
    if (core_.journal.oldest().value_or(horizon) >= horizon) return;
    if (const std::vector<std::string> stuck = unreadable_objects(); !stuck.empty()) {
      throw Error(EIO, "the journal's data for {} objects, such as {}, is unreadable; have Ceph {}",
                  stuck.size(), to_string(keys::parse_object(stuck[0])), "repair them first");
    }
    wait_for_a_retry();
  }
}

void Replayer::wait_for_a_retry() {
  core_.health.throw_if_failed();
  // Not until the next try, because a client may remove the object meanwhile.
  if (!put_off_.empty()) core_.options.clock->sleep(kReplayTick);
}

std::vector<std::string> Replayer::unreadable_objects() {
  std::vector<std::string> owners;
  for (const keys::Part region : put_off_.lasting()) {
    std::string owner = core_.journal.owner_of(region);
    if (!owner.empty() && (owners.empty() || owners.back() != owner)) {
      owners.push_back(std::move(owner));
    }
  }
  return owners;
}

void Replayer::drain_object(const std::string& key) {
  const std::lock_guard lock(mutex_);
  const std::optional<Onode> onode = Onode::load(core_.database, key);
  if (!onode) return;
  sweep_.clear();
  for (const uint32_t region : core_.journal.regions_of(onode->inode)) {
    sweep_.push_back({{onode->inode, region}, key});
  }
  while (!sweep_.empty()) {
    Batch batch = take_batch();
    carry_out(batch, Reason::drain);
  }
}

LogPosition Replayer::slice_end() const {
  const std::optional<LogPosition> oldest = core_.journal.oldest();
  if (!oldest) return {};
  return *oldest +
         std::min(core_.logs.layout.preferred_capacity() / 8,
                  (core_.log.bounds().head - *oldest) / 4) +
         1;
}

bool Replayer::replay(Reason reason, LogPosition horizon) {
  if (std::exchange(reason_, reason) != reason) sweep_.clear();
  if (sweep_.empty()) plan_sweep(horizon);
  if (sweep_.empty()) return false;

  ahead_.prepare(core_, sweep_);
  const Clock::Duration started = core_.options.clock->now();
  Batch batch = take_batch();
  carry_out(batch, reason);
  if (sweep_.empty()) ahead_ = {};
  if (!batch.moves.empty()) {
    const auto each = (core_.options.clock->now() - started) / std::ssize(batch.moves);
    region_time_ = std::max<Clock::Duration>((3 * region_time_ + each) / 4, 10us);
  }
  pacer_.set_slice_time(region_time_ * core_.journal.count_older_than(slice_end()));
  return true;
}

void Replayer::plan_sweep(LogPosition horizon) {
  std::vector<std::pair<Address, Journal::Candidate>> placed;
  // Short-lived data is likely to be deleted before anything needs its room.
  const auto short_lived =
      reason_ == Reason::leisure ? Journal::ShortLived::skip : Journal::ShortLived::include;
  const Clock::Duration now = core_.options.clock->now();
  for (auto& candidate : core_.journal.older_than(horizon, kMaxSweepRegions, short_lived)) {
    if (!put_off_.is_due(candidate.region, now)) continue;
    placed.emplace_back(place_of(candidate.region), std::move(candidate));
  }
  std::ranges::stable_sort(placed, {}, [](const auto& entry) { return entry.first; });
  for (auto& entry : placed) sweep_.push_back(std::move(entry.second));
  ahead_ = {};
}

// A region without a home comes last: new homes are handed out in address order.
Address Replayer::place_of(keys::Part region) {
  constexpr uint32_t kSections = kRegionBytes / kSectionBytes;
  const auto key_of = [&](uint32_t index) {
    return keys::part(keys::kSection, {region.inode, index * kSections});
  };
  Address place{UINT64_MAX};
  core_.database.scan(key_of(region.index), key_of(region.index + 1), 1, [&](auto, auto value) {
    const Section section = Section::decode(value);
    if (section.mapped != 0) place = section.addresses[std::countr_zero(section.mapped)];
  });
  return place;
}

Replayer::Batch Replayer::take_batch() {
  // Blocks that earlier batches gave back are what this one borrows.
  if (core_.allocator.free_blocks() < core_.space.floor_blocks() + core_.space.reserve_blocks()) {
    checkpointer_.settle();
  }
  const Clock::Duration time = core_.devices.has_journal_device() ? kBatchTime : kBareBatchTime;
  const size_t regions = std::clamp<size_t>(time / region_time_, 4, kMaxBatchRegions);
  uint64_t borrow_blocks = core_.space.reserve_blocks() / 4;
  uint64_t bytes = 0;
  Batch batch;
  for (; !sweep_.empty() && batch.moves.size() < regions && borrow_blocks > 0 &&
         bytes < core_.budget.replay_bytes;
       sweep_.pop_front()) {
    const keys::Part region = sweep_.front().region;
    const std::string owner = core_.journal.owner_of(region);
    if (owner.empty()) continue;
    if (!batch.home_locks.contains(owner)) {
      batch.home_locks.emplace(owner, core_.home_locks.own(owner));
    }
    const RegionMove& move =
        batch.moves.emplace_back(core_, owner, region, RegionMove::Goal::replay, borrow_blocks);
    borrow_blocks = minus(borrow_blocks, move.borrowed_blocks());
    bytes += move.bytes();
  }
  return batch;
}

bool Replayer::puts_off(const RegionMove& move, const DataRead& read, Reason reason) {
  if (move.met_io_error(read)) {
    const ReadRetries retries = put_off_.failed(move.region(), core_.options.clock->now());
    if (retries.is_first_failure()) {
      core_.health.log(Severity::warning, "the replay of {} is put off for a read error: {}",
                       to_string(keys::parse_object(move.owner())), read.first_damage());
    }
    if (reason != Reason::pressure || !retries.exhausted()) {
      ++core_.counters.read_retries;
      return true;
    }
  }
  put_off_.forget(move.region());
  return false;
}

void Replayer::carry_out(Batch& batch, Reason reason) {
  // What allows a write in place must survive a crash, and recovery must not check those blocks.
  checkpointer_.settle();
  DataRead read(core_, DataRead::Caching::use);
  for (RegionMove& move : batch.moves) move.read(read);
  read.run(&ahead_);
  batch.moves.remove_if([&](const RegionMove& move) { return puts_off(move, read, reason); });

  std::vector<HomeWrite> writes;
  for (RegionMove& move : batch.moves) move.write(read, writes);
  core_.counters.replay_moved_bytes += writes.size() * kBlockBytes;
  if (core_.ssd_cache) write_to_cache(core_, checkpointer_, writes);
  core_.or_fail([&] { core_.counters.replay_writes += write_home(core_, writes); });
  core_.counters.replay_write_bytes += writes.size() * kBlockBytes;
  // A move that is given up would leave its blocks free, and yet dirty in the cache.
  core_.or_fail([&] {
    for (RegionMove& move : batch.moves) move.commit(checkpointer_);
  });
}

// One region of the first untidy object. Where that cannot be gathered, the object is given up.
bool Replayer::tidy() {
  const std::string prefix = keys::prefix(keys::kUntidyObject);
  std::string owner;
  core_.database.scan(prefix, kv::after_prefix(prefix), 1,
                      [&](auto key, auto) { owner = key.substr(prefix.size()); });
  if (owner.empty()) return false;

  Batch batch;
  batch.home_locks.emplace(owner, core_.home_locks.own(owner));
  if (const std::optional<Onode> onode = Onode::load(core_.database, owner)) {
    for (uint32_t region = 0; region * kRegionBytes < onode->size; ++region) {
      BlockMap map(core_, *onode);
      if (RegionLayout(map, region).strays.none()) continue;
      checkpointer_.settle();
      batch.moves.emplace_back(core_, owner, keys::Part{onode->inode, region},
                               RegionMove::Goal::tidy, core_.space.reserve_blocks() / 4);
      carry_out(batch, Reason::leisure);
      if (!batch.moves.empty() && batch.moves.front().tidied()) return true;
      break;
    }
  }

  const auto lock = core_.object_locks.own(owner);
  Draft draft(core_, 0);
  ObjectSlot slot(draft, owner, keys::parse_object(owner).pool, false);
  if (slot.object) slot.object->onode.untidy = false;
  slot.finish();
  draft.changes().erase(keys::untidy(owner));
  commit_for_store(draft, checkpointer_);
  return true;
}

}  // namespace tandem

#include "objectstore/log/checkpointer.h"

#include <utility>

#include "objectstore/log/log_swap.h"

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kCheckpointTick{250};
constexpr std::chrono::seconds kIdleBeforeCheckpoint{5};
// On an HDD, the empty epoch that settles takes the arm away from a reader.
constexpr std::chrono::seconds kIdleBeforeSeeking{1};
// Where space is short, a full compaction pays from this share of tombstones on.
constexpr double kTombstonesWorthDropping = 0.2;
constexpr uint64_t kMaxUnmergedTables = 24;

}  // namespace

void Checkpointer::start() {
  if (manual()) return;
  worker_.start("tandem-checkpt", kCheckpointTick, core_.background([this] { return tick(); }));
  core_.compactor.start("tandem-compact", 4 * kCheckpointTick,
                        core_.background([this] { return tend_files(); }));
}

void Checkpointer::stop() {
  worker_.stop();
  core_.compactor.stop();
}

void Checkpointer::admit(const std::function<void()>& on_wait) {
  if (manual()) {
    if (due()) run();
    return;
  }
  if (unmerged_tables_ >= kMaxUnmergedTables) {
    if (on_wait) on_wait();
    core_.or_fail([this] { tend_files(); });
  }
  const uint64_t bound = core_.budget.write_buffer_bytes;
  if (core_.metadata.buffered_bytes() < bound) return;
  worker_.wake();
  if (core_.metadata.buffered_bytes() < 2 * bound) return;
  if (on_wait) on_wait();
  const std::lock_guard lock(mutex_);
  if (core_.metadata.buffered_bytes() >= 2 * bound) take_locked(nullptr);
}

bool Checkpointer::take_locked(Commit* unlogged) {
  if (!core_.log.checkpoint(unlogged)) return false;
  files_changed_ = true;
  unmerged_tables_ = core_.database.rocks().unmerged_tables();
  return true;
}

bool Checkpointer::run(Commit* unlogged) {
  const std::lock_guard lock(mutex_);
  if (!take_locked(unlogged)) return false;
  // The commit has happened, so a failure from here on must not look like a refusal.
  while (manual() && core_.background([this] { return tend_files(); })()) {
  }
  return true;
}

void Checkpointer::settle() {
  if (!core_.log.wait_settled(core_.log.last())) run();
}

void Checkpointer::compact() {
  run();
  const std::lock_guard lock(files_mutex_);
  core_.or_fail([&] {
    core_.database.rocks().compact_all();
    while (unspill()) {
    }
  });
}

std::unique_lock<FairMutex> Checkpointer::pause_compaction() {
  return manual() ? std::unique_lock<FairMutex>() : std::unique_lock(files_mutex_);
}

bool Checkpointer::swap_logs() {
  const std::lock_guard lock(mutex_);
  bool swapped = false;
  core_.or_fail([&] { swapped = swap_crowded_log(core_.logs); });
  if (!swapped) return false;
  take_locked(nullptr);
  ++core_.counters.log_swaps;
  return true;
}

LogPosition Checkpointer::tail_after() const {
  const LogPosition head = core_.log.bounds().head;
  return std::min(head, core_.journal.oldest().value_or(head));
}

bool Checkpointer::due() const {
  if (core_.metadata.buffered_bytes() >= core_.budget.write_buffer_bytes) return true;
  if (core_.array && core_.array->waiting_writers > 0) return false;
  if (core_.array && core_.array->index.newest_chunks() >= core_.options.parity_commit_blocks) {
    return true;
  }
  const CommitLog::Bounds now = core_.log.bounds();
  if (now.head - now.checkpoint >= core_.logs.layout.max_recovery_bytes() / 2) return true;
  // What replay has freed can be used only after a checkpoint. Each one makes work for
  // compaction, so it comes as late as it safely can.
  const uint64_t capacity = core_.logs.layout.preferred_capacity();
  return now.head - now.tail >= capacity / 16 * 13 && tail_after() >= now.tail + capacity / 16;
}

bool Checkpointer::tick() {
  const Clock::Duration now = core_.options.clock->now();
  const Sequence last = core_.log.last();
  if (std::exchange(last_seen_, last) != last) {
    last_change_ = now;
  } else if (!core_.logs.scattering() || now - last_change_ >= kIdleBeforeSeeking) {
    core_.log.settle_if_idle();
  }
  const CommitLog::Bounds bounds = core_.log.bounds();
  const bool idle = now - last_change_ >= kIdleBeforeCheckpoint && bounds.head > bounds.checkpoint;
  if (!idle && !due()) return false;
  run();
  swap_logs();
  return true;
}

bool Checkpointer::tend_files() {
  const std::lock_guard lock(files_mutex_);
  kv::RocksDb& rocks = core_.database.rocks();
  const bool compacted = rocks.run_compaction();
  unmerged_tables_ = rocks.unmerged_tables();
  if (compacted) return true;
  const bool spilled = core_.files.spilled_bytes() > 0;
  if (files_changed_.exchange(false) && (spilled || core_.space.spare_blocks() < 0) &&
      rocks.tombstone_share() >= kTombstonesWorthDropping) {
    rocks.compact_all();
  }
  return spilled && unspill();
}

bool Checkpointer::unspill() {
  // The spare room keeps the next checkpoint from spilling again.
  return core_.files.unspill_one(core_.storage.own_blocks() / 16);
}

}  // namespace tandem

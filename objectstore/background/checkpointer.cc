#include "objectstore/background/checkpointer.h"

#include <utility>

#include "objectstore/log/log_swap.h"

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kCheckpointTick{250};
constexpr std::chrono::seconds kIdleBeforeCheckpoint{5};
// On an HDD, the empty epoch that settles takes the arm away from a reader.
constexpr std::chrono::seconds kIdleBeforeSeeking{1};

}  // namespace

void Checkpointer::start() {
  worker_.start("tandem-checkpt", kCheckpointTick,
                parts_.health.unattended([this] { return tick(); }));
}

void Checkpointer::admit(uint64_t log_bytes, const OnWait& on_wait) {
  if (parts_.options.scheduling == Scheduling::manual) return run_if_due();
  // Large writes can use up the rest of a small log between two ticks.
  admitted_bytes_ += log_bytes;
  if (admitted_bytes_ >= parts_.logs.layout.preferred_capacity() / 32) {
    admitted_bytes_ = 0;
    worker_.wake();
  }
  const uint64_t bound = parts_.budget.write_buffer_bytes;
  if (parts_.metadata.buffered_bytes() < bound) return;
  worker_.wake();
  if (parts_.metadata.buffered_bytes() < 2 * bound) return;
  announce_wait(on_wait);
  const std::lock_guard lock(mutex_);
  if (parts_.metadata.buffered_bytes() >= 2 * bound) run_locked(nullptr);
}

bool Checkpointer::run_locked(Commit* unlogged) {
  if (!parts_.log.checkpoint(unlogged)) return false;
  parts_.compactor.note_table();
  return true;
}

bool Checkpointer::run_with(Commit* unlogged) {
  const std::lock_guard lock(mutex_);
  if (!run_locked(unlogged)) return false;
  parts_.compactor.catch_up();
  return true;
}

void Checkpointer::settle() {
  if (!parts_.log.wait_settled(parts_.log.last())) run();
}

uint64_t Checkpointer::await_count() {
  const std::lock_guard lock(mutex_);
  return parts_.counters.checkpoints;
}

bool Checkpointer::swap_logs() {
  const std::lock_guard lock(mutex_);
  if (!parts_.health.stop_on_error([this] { return swap_crowded_log(parts_.logs); })) return false;
  run_locked(nullptr);
  ++parts_.counters.log_swaps;
  return true;
}

LogPosition Checkpointer::tail_after() const {
  const LogPosition head = parts_.log.bounds().head;
  return std::min(head, parts_.journal.oldest().value_or(head));
}

bool Checkpointer::due() const {
  if (parts_.metadata.buffered_bytes() >= parts_.budget.write_buffer_bytes) return true;
  if (hold_offs_ > 0) return false;
  if (parts_.sink.wants_checkpoint()) return true;
  const CommitLog::Bounds now = parts_.log.bounds();
  if (now.head - now.checkpoint >= parts_.logs.layout.max_recovery_bytes() / 2) return true;
  // What replay has freed can be used only after a checkpoint. Each one makes work for
  // compaction, so it comes as late as it safely can.
  const uint64_t capacity = parts_.logs.layout.preferred_capacity();
  return now.head - now.tail >= capacity / 16 * 13 && tail_after() >= now.tail + capacity / 16;
}

bool Checkpointer::tick() {
  const Clock::Duration now = parts_.options.clock->now();
  const Sequence last = parts_.log.last();
  if (std::exchange(last_seen_, last) != last) {
    last_change_ = now;
  } else if (!parts_.logs.scattering() || now - last_change_ >= kIdleBeforeSeeking) {
    parts_.log.settle_if_idle();
  }
  const CommitLog::Bounds bounds = parts_.log.bounds();
  const bool idle = now - last_change_ >= kIdleBeforeCheckpoint && bounds.head > bounds.checkpoint;
  if (!idle && !due()) return false;
  run();
  swap_logs();
  return true;
}

}  // namespace tandem

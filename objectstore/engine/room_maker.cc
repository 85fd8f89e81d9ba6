#include "objectstore/engine/room_maker.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

// Other writers may take the blocks first, and an attempt finds only the first that it lacks.
constexpr int kMaxReadyings = 64;
// An attempt may itself take a checkpoint, which must not earn it another for ever.
constexpr int kMaxLoneRetries = 8;

}  // namespace

RoomMaker::Pass::Pass(RoomMaker& maker) : maker_(maker), gate_(maker.gate_.share({})) {}

bool RoomMaker::Pass::make_ready(uint64_t blocks) {
  if (!hold_off_) hold_off_.emplace(maker_.parts_.checkpointer);
  return ++readyings_ < kMaxReadyings &&
         std::ranges::any_of(
             maker_.parts_.upkeep, [&](Upkeep* work) { return work->make_ready(blocks); });
}

void RoomMaker::Pass::go_alone(std::span<const std::string> cloned, bool short_of_metadata) {
  TANDEM_ASSERT(!alone_);
  const Parts& parts = maker_.parts_;
  alone_ = true;
  readyings_ = 0;
  hold_off_.reset();
  gate_.reset();

  for (Upkeep* work : parts.upkeep) {
    for (const std::string& key : cloned) work->prepare_clone(key);
    work->free_metadata();
  }
  for (Upkeep* work : parts.upkeep) pauses_.push_back(work->pause());
  pauses_.push_back(parts.compactor.pause());
  gate_.emplace(maker_.gate_.own(std::string_view()));
  // What is buffered counts twice against the room for metadata.
  short_of_metadata ? parts.checkpointer.run() : parts.checkpointer.settle();
  checkpoints_ = parts.checkpointer.await_count();
}

bool RoomMaker::Pass::shrink_metadata() {
  TANDEM_ASSERT(alone_);
  const Parts& parts = maker_.parts_;
  // A checkpoint beside the attempt has borrowed space, and left a table.
  const uint64_t before = std::exchange(checkpoints_, parts.checkpointer.await_count());
  // Only metadata eats into the reserve, and its tables may hold each key several times over.
  const bool in_the_way =
      parts.space.spare_blocks() < 0 || !parts.space.has_room_for_metadata(0, 0);
  const bool shrunk = in_the_way && parts.compactor.shrink_in_pause();
  return (shrunk || checkpoints_ != before) && ++lone_retries_ <= kMaxLoneRetries;
}

uint64_t RoomMaker::max_journal_write(Advice advice) const {
  uint64_t bytes = 0;
  for (const Upkeep* work : parts_.upkeep) bytes = std::max(bytes, work->max_journal_write(advice));
  return bytes;
}

bool RoomMaker::appends_writes() const {
  return std::ranges::any_of(parts_.upkeep, &Upkeep::appends_writes);
}

void RoomMaker::note_write(uint64_t small_bytes, uint64_t large_bytes) {
  for (Upkeep* work : parts_.upkeep) work->note_write(small_bytes, large_bytes);
}

void RoomMaker::admit(uint64_t log_bytes, const OnWait& on_wait) {
  for (Upkeep* work : parts_.upkeep) work->admit(log_bytes, on_wait);
  parts_.compactor.admit(on_wait);
  parts_.checkpointer.admit(log_bytes, on_wait);
  parts_.log.admit(on_wait);
}

void RoomMaker::charge(uint64_t log_bytes, const OnWait& on_wait) {
  for (Upkeep* work : parts_.upkeep) work->charge(log_bytes, on_wait);
}

void RoomMaker::make_log_room(uint64_t bytes) {
  const Clock::Duration started = parts_.clock.now();
  const std::lock_guard lock(log_mutex_);
  while (!parts_.log.has_room(bytes)) {
    parts_.health.throw_if_failed();
    if (parts_.log.has_room_after(parts_.checkpointer.tail_after(), bytes)) {
      parts_.checkpointer.run();
    } else {
      for (Upkeep* work : parts_.upkeep) work->free_log();
    }
  }
  parts_.counters.throttle_nanoseconds += (parts_.clock.now() - started).count();
}

}  // namespace tandem

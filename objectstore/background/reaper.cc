#include "objectstore/background/reaper.h"

namespace tandem {

Reaper::Reaper(const Parts& parts) : parts_(parts) {
  parts_.garbage.commit_with([this](kv::Batch changes) { commit(std::move(changes)); });
}

void Reaper::start() {
  worker_.start("tandem-reap", std::chrono::seconds(1),
                parts_.health.unattended([this] { return step(); }));
}

void Reaper::free_metadata() {
  while (step()) {
  }
}

bool Reaper::step() {
  const std::lock_guard lock(mutex_);
  return parts_.garbage.reap();
}

void Reaper::commit(kv::Batch changes) {
  const bool adds =
      std::ranges::any_of(changes.changes(), [](auto& one) { return one.second.has_value(); });
  const uint64_t buffered = parts_.metadata.buffered_bytes() + changes.memory_bytes();
  if (adds && !parts_.space.has_room_for_metadata(0, buffered)) throw NoRoomForMetadata();
  Commit commit{.record = {.changes = std::move(changes)}};
  commit.encode();
  const bool taken = parts_.log.commit(commit);
  TANDEM_ASSERT(taken);
  // This keeps the log's backlog and the write buffer short of where clients would wait.
  parts_.log.make_durable();
  parts_.checkpointer.run_if_due();
}

}  // namespace tandem

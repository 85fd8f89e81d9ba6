#include <algorithm>

#include "objectstore/log/commit_log.h"

namespace tandem {

bool CommitLog::checkpoint(Commit* unlogged) {
  Lock lock(mutex_);
  parts_.health.throw_if_failed();
  if (unlogged && is_outdated(*unlogged)) return false;

  Frozen frozen = freeze_or_stop(lock, unlogged);
  // RocksDB on disk must never run ahead of the log.
  await(lock, [&] { return reached_.durable >= frozen.last_logged; });

  lock.unlock();
  parts_.health.stop_on_error([&] { persist(frozen); });
  lock.lock();

  publish(lock, frozen);
  return true;
}

CommitLog::Frozen CommitLog::freeze_or_stop(Lock& lock, Commit* unlogged) {
  try {
    return freeze(unlogged);
  } catch (const Error& error) {
    lock.unlock();
    parts_.health.fail(error);
    throw;
  }
}

// Commits wait for this step alone.
CommitLog::Frozen CommitLog::freeze(Commit* unlogged) {
  seal_open();
  work_.notify_one();
  Frozen frozen{.last_logged = reached_.begun};
  if (unlogged) frozen.unlogged = &begin_unlogged_epoch(*unlogged);
  frozen.checkpoint = {generation_, reached_.begun, sealed_end_};
  frozen.round = parts_.sink.end_round();
  frozen.metadata = parts_.metadata.cut();
  frozen.tail = std::min(sealed_end_, frozen.metadata.oldest_journal_entry.value_or(sealed_end_));
  parts_.logs.save(frozen.tail, frozen.metadata.changes);
  return frozen;
}

// The epoch has a number but no place. Until the checkpoint is stored, recovery ends before it.
Epoch& CommitLog::begin_unlogged_epoch(Commit& commit) {
  TANDEM_ASSERT(commit.payload.empty());
  commit.encoded.clear();
  commit.early = false;
  Epoch& epoch = begin_epoch();
  add_to_epoch(epoch, commit);
  epoch.state = Epoch::State::writing;
  return epoch;
}

void CommitLog::persist(Frozen& frozen) {
  if (frozen.unlogged) send(*frozen.unlogged, {});
  parts_.sink.protect_round(frozen.round);
  parts_.metadata.persist(frozen.metadata, frozen.checkpoint);
  parts_.sink.release_round(frozen.round);
  parts_.logs.release(frozen.tail, frozen.checkpoint.position);
  ++parts_.counters.checkpoints;
}

void CommitLog::publish(Lock& lock, const Frozen& frozen) {
  TANDEM_ASSERT(frozen.checkpoint.position >= checkpoint_);
  checkpoint_ = frozen.checkpoint.position;
  tail_ = frozen.tail;
  if (frozen.unlogged) {
    frozen.unlogged->state = Epoch::State::written;
    retire(lock);
  }
  // A freed block must have left the pending data before anyone can allocate it again.
  await(lock, [&] { return reached_.delivered >= frozen.checkpoint.sequence; });
  settle(frozen.checkpoint.sequence);
  progress_.notify_all();
}

}  // namespace tandem

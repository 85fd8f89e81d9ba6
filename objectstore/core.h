#pragma once

#include <atomic>
#include <mutex>

#include "kv/base/worker.h"
#include "kv/database.h"
#include "kv/file_store.h"
#include "objectstore/budget.h"
#include "objectstore/journal/journal.h"
#include "objectstore/journal/journal_cache.h"
#include "objectstore/log/commit_log.h"
#include "objectstore/log/log_space.h"
#include "objectstore/log/metadata.h"
#include "objectstore/media.h"
#include "objectstore/object/lock_table.h"
#include "objectstore/space/ledger.h"
#include "objectstore/space/space.h"
#include "objectstore/volume/block_cache.h"
#include "objectstore/volume/pending_data.h"

namespace tandem {

// The parts under the object layer, recovered from the devices. Each is thread-safe.
class Core : public Media {
 public:
  // Rolls the log forward in memory. It writes nothing.
  Core(const Devices& given_devices, Options given_options);

  // Makes the recovered state the checkpoint of a new generation. Commits may follow.
  void start_writing();

  // Runs work that the store cannot do without: if it throws, the store stops.
  void or_fail(const std::function<void()>& work);
  // The same for a Worker, which has nobody to throw to.
  std::function<bool()> background(std::function<bool()> work);

  // The stretch of the log that waits for replay.
  uint64_t journal_bytes() const;
  keys::Inode new_inode() { return next_inode_++; }

  LogSpace logs;
  const Budget budget;
  kv::FileStore files;
  Worker compactor;  // Woken by RocksDB, so it outlives it. The checkpointer runs it.
  kv::Database database;
  Journal journal;
  Ledger ledger;
  Metadata metadata;
  Space space;
  PendingData pending;
  BlockCache cache;
  JournalCache journal_cache;
  CommitLog log;

  // In the order in which they are taken. A home lock keeps an object's blocks where they are,
  // and is held across replay's I/O; a write that only adds to the journal needs none.
  LockTable home_locks;
  LockTable object_locks;
  std::mutex share_mutex;  // From reading the share table until the changes are applied.

  // Blocks that both RocksDB and the space map claim. Only a repair may write then.
  uint64_t contested_blocks = 0;

 private:
  kv::RocksOptions rocks_options(kv::RocksOptions::Mode mode);
  void recover();
  kv::Batch cache_changes_at_start();

  Checkpoint recovered_;
  std::atomic<keys::Inode> next_inode_ = 0;
};

}  // namespace tandem

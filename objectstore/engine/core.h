#pragma once

#include <atomic>
#include <mutex>

#include "kv/base/worker.h"
#include "kv/database.h"
#include "kv/file_store.h"
#include "objectstore/base/budget.h"
#include "objectstore/base/lock_table.h"
#include "objectstore/engine/media.h"
#include "objectstore/journal/journal.h"
#include "objectstore/journal/journal_cache.h"
#include "objectstore/log/commit_log.h"
#include "objectstore/log/log_space.h"
#include "objectstore/log/metadata.h"
#include "objectstore/object/placer.h"
#include "objectstore/object/reader.h"
#include "objectstore/space/ledger.h"
#include "objectstore/space/space.h"
#include "objectstore/volume/block_cache.h"
#include "objectstore/volume/pending_data.h"

namespace tandem {

// Owns a store's parts, wires them together and recovers them from the devices. Each part is
// thread-safe, and is handed only the others that it uses.
class Core : public Media {
 public:
  // Rolls the log forward in memory. It writes nothing.
  Core(const Devices& given_devices, Options given_options);

  // Makes the recovered state the checkpoint of a new generation. Commits may follow.
  void start_writing();

  void set_memory(uint64_t bytes);

  PendingData pending;
  const std::unique_ptr<EpochSink> sink;
  LogSpace logs;
  Budget budget;
  kv::FileStore files;
  Worker compactor;  // RocksDB wakes this thread, so it outlives RocksDB.
  kv::Database database;
  Journal journal;
  Ledger ledger;
  Metadata metadata;
  const std::unique_ptr<Space> space;
  const std::unique_ptr<BlockIo> block_io;
  const std::unique_ptr<Placer> placer;
  BlockCache cache;
  JournalCache journal_cache;
  CommitLog log;
  Inodes inodes;
  OmapGarbage garbage{database};
  CompressionPolicies policies;
  const OwnerIndex owners{shingled ? shingled->map.band_blocks : 0};

  // In the order in which they are taken. A home lock keeps an object's blocks where they are,
  // and is held across replay's I/O; a write that only adds to the journal needs none.
  LockTable home_locks;
  LockTable object_locks;
  LockTable share_locks;  // From reading the share table until the changes are applied.

  // What the classes of the object layer use.
  const BlockMap::Parts maps{database, journal};
  const DataRead::Parts reads{{*block_io, pending, cache, counters}, {logs, log, journal_cache}};
  const ObjectReader::Parts readers{object_locks, maps, reads, counters};
  const Draft::Parts drafts = drafts_with(allocator);
  // On a shingled disk, these two write to bands of their own.
  const Draft::Parts replay_drafts = drafts_with(shingled ? shingled->for_replay : allocator);
  const Draft::Parts cleaning_drafts = drafts_with(shingled ? shingled->for_cleaning : allocator);

  // Blocks that both RocksDB and the space map claim. Only a repair may write then.
  uint64_t contested_blocks = 0;

 private:
  kv::RocksOptions rocks_options(kv::RocksOptions::Mode mode);
  Draft::Parts drafts_with(Allocator& own_allocator);
  void recover();
  kv::Batch cache_changes_at_start();

  Checkpoint recovered_;
};

}  // namespace tandem

#pragma once

#include <atomic>

#include "kv/base/fair_mutex.h"
#include "kv/base/worker.h"
#include "kv/database.h"
#include "objectstore/base/health.h"
#include "objectstore/base/on_wait.h"
#include "objectstore/space/space.h"

namespace tandem {

// Keeps RocksDB compacted, and brings its spilled files back to the journal device. Thread-safe.
class Compactor {
 public:
  struct Parts {
    Worker& thread;  // RocksDB wakes it, so it outlives RocksDB.
    kv::Database& database;
    kv::FileStore& files;
    const MetadataStorage& storage;
    const Space& space;
    Health& health;
    Scheduling scheduling;
  };

  explicit Compactor(const Parts& parts) : parts_(parts) {}
  ~Compactor() { stop(); }

  void start();
  void stop() { parts_.thread.stop(); }

  // Has the caller help while too many tables wait.
  void admit(const OnWait& on_wait);
  // A checkpoint has written a table.
  void note_table();
  // Does all that is due if there is no thread for it. A failure stops the store, and is not
  // thrown.
  void catch_up();
  // Drops every tombstone, and brings spilled files back as far as they fit.
  void compact_all();
  // Waits for the compaction under way, which holds space twice, and keeps the next from starting.
  std::unique_lock<FairMutex> pause();
  // Makes the files as small as can be, for a caller that has paused it. False if they were.
  bool shrink_in_pause();

 private:
  bool step();
  void compact_all_locked();
  bool unspill();
  bool manual() const { return parts_.scheduling == Scheduling::manual; }

  const Parts parts_;
  FairMutex mutex_;  // Held while files are compacted or moved.
  std::atomic<bool> files_changed_ = true;
  std::atomic<bool> fully_compacted_ = false;
  std::atomic<uint64_t> unmerged_tables_ = 0;
};

}  // namespace tandem

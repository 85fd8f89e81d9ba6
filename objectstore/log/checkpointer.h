#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "kv/base/fair_mutex.h"
#include "kv/base/worker.h"
#include "objectstore/core.h"

namespace tandem {

// Decides when the metadata goes to RocksDB, and keeps RocksDB compacted. Thread-safe.
class Checkpointer {
 public:
  explicit Checkpointer(Core& core) : core_(core), last_change_(core.options.clock->now()) {}
  ~Checkpointer() { stop(); }

  void start();
  void stop();

  // Holds the caller back while the write buffer or the work for compaction is over its bound.
  void admit(const std::function<void()>& on_wait);
  // See CommitLog::checkpoint.
  bool run(Commit* unlogged = nullptr);
  // Returns when all commits so far are settled, which on a full log takes a checkpoint.
  void settle();
  // Drops every tombstone, and brings spilled files back as far as they fit.
  void compact();
  // Waits for the compaction under way, which holds space twice, and keeps the next from starting.
  std::unique_lock<FairMutex> pause_compaction();

  // Empties a crowded scattered log into a cold one, as far as the last checkpoint covers it.
  bool swap_logs();

  // The log's tail as a checkpoint taken now would leave it.
  LogPosition tail_after() const;

 private:
  bool due() const;
  bool tick();
  bool tend_files();
  bool unspill();
  bool take_locked(Commit* unlogged);
  bool manual() const { return core_.options.scheduling == Scheduling::manual; }

  Core& core_;
  std::mutex mutex_;       // Held while a checkpoint is taken.
  FairMutex files_mutex_;  // Held while files are compacted or moved.
  std::atomic<bool> files_changed_ = true;
  std::atomic<uint64_t> unmerged_tables_ = 0;
  Sequence last_seen_ = 0;  // These two are the worker's own.
  Clock::Duration last_change_;
  Worker worker_;
};

}  // namespace tandem

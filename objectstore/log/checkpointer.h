#pragma once

#include <atomic>
#include <functional>
#include <mutex>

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

  // Holds the caller back while the write buffer is over its bound.
  void admit(const std::function<void()>& on_wait);
  // See CommitLog::checkpoint.
  void run(Commit* unlogged = nullptr);
  // Drops every tombstone, and brings spilled files back as far as they fit.
  void compact();

  // The log's bounds as a checkpoint taken now would leave them.
  CommitLog::Bounds bounds_after() const;

 private:
  bool due() const;
  bool tick();
  bool tend_files();
  bool unspill();

  Core& core_;
  std::mutex mutex_;  // Held while a checkpoint is taken.
  std::atomic<bool> files_changed_ = true;
  Sequence last_seen_ = 0;  // These two are the worker's own.
  Clock::Duration last_change_;
  Worker worker_;
};

}  // namespace tandem

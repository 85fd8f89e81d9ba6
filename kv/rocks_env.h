#pragma once

#include <rocksdb/env.h>

#include <deque>
#include <functional>
#include <memory>
#include <mutex>

#include "kv/file_store.h"

namespace tandem::kv {

// RocksDB's surroundings: our files, and no thread pool. Its background jobs queue up here
// until a thread of ours runs them, which keeps simulations repeatable.
class RocksEnv final : public rocksdb::EnvWrapper {
 public:
  // `on_compaction` is called, under RocksDB's lock, when a compaction job is queued.
  RocksEnv(FileStore& files, uint64_t read_ahead_bytes, std::function<void()> on_compaction);

  // Each runs one queued job of its kind on this thread, and says whether there was one.
  bool run_flush() { return run(flushes_); }
  bool run_compaction() { return run(compactions_); }

  const char* Name() const override { return "TandemEnv"; }
  void Schedule(void (*function)(void*), void* argument, Priority priority, void* tag,
                void (*cancel)(void*)) override;
  int UnSchedule(void* tag, Priority priority) override;
  int GetBackgroundThreads(Priority priority) override { return priority == BOTTOM ? 0 : 1; }
  void SetBackgroundThreads(int, Priority) override {}
  void IncBackgroundThreadsIfNeeded(int, Priority) override {}
  void SleepForMicroseconds(int micros) override;

 private:
  struct Job {
    void (*function)(void*);
    void* argument;
    void* tag;
    void (*cancel)(void*);
  };

  std::deque<Job>& queue_for(Priority priority) {
    return priority == HIGH ? flushes_ : compactions_;
  }
  bool run(std::deque<Job>& queue);

  const std::function<void()> on_compaction_;
  std::mutex mutex_;
  std::deque<Job> flushes_;      // Guarded by mutex_.
  std::deque<Job> compactions_;  // Guarded by mutex_.
};

}  // namespace tandem::kv

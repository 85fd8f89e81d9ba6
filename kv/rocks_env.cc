#include "kv/rocks_env.h"

#include <algorithm>

#include "kv/rocks_file_system.h"

namespace tandem::kv {

RocksEnv::RocksEnv(FileStore& files, uint64_t read_ahead_bytes, std::function<void()> on_compaction)
    : EnvWrapper(rocksdb::NewCompositeEnv(make_rocks_file_system(files, read_ahead_bytes))),
      on_compaction_(std::move(on_compaction)) {
  file_system_ = target()->GetFileSystem();
}

void RocksEnv::Schedule(void (*function)(void*), void* argument, Priority priority, void* tag,
                        void (*cancel)(void*)) {
  {
    const std::lock_guard lock(mutex_);
    queue_for(priority).push_back({function, argument, tag, cancel});
  }
  if (priority != HIGH) on_compaction_();
}

int RocksEnv::UnSchedule(void* tag, Priority priority) {
  if (priority != HIGH && priority != LOW) return 0;
  std::vector<Job> cancelled;
  {
    const std::lock_guard lock(mutex_);
    std::erase_if(queue_for(priority), [&](const Job& job) {
      if (job.tag == tag) cancelled.push_back(job);
      return job.tag == tag;
    });
  }
  for (const Job& job : cancelled) {
    if (job.cancel) job.cancel(job.argument);
  }
  return static_cast<int>(cancelled.size());
}

void RocksEnv::SleepForMicroseconds(int micros) {
  // RocksDB pauses for a second after a failed job, to try again. We stop instead.
  constexpr int kRetryPauseMicros = 1'000'000;
  if (micros < kRetryPauseMicros) EnvWrapper::SleepForMicroseconds(micros);
}

bool RocksEnv::run(std::deque<Job>& queue) {
  std::unique_lock lock(mutex_);
  if (queue.empty()) return false;
  const Job job = queue.front();
  queue.pop_front();
  lock.unlock();
  job.function(job.argument);
  return true;
}

}  // namespace tandem::kv

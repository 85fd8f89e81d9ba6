#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace tandem {

// Granted in the order of asking, so that a worker which locks it again at once starves nobody.
class FairMutex {
 public:
  void lock() {
    std::unique_lock lock(mutex_);
    const uint64_t ticket = next_ticket_++;
    turn_changed_.wait(lock, [&] { return turn_ == ticket; });
  }

  void unlock() {
    const std::lock_guard lock(mutex_);
    ++turn_;
    turn_changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable turn_changed_;
  uint64_t next_ticket_ = 0;  // Guarded by mutex_, as is the next.
  uint64_t turn_ = 0;
};

}  // namespace tandem

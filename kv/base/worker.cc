#include "kv/base/worker.h"

#include <pthread.h>

namespace tandem {

void name_this_thread(const char* name) { pthread_setname_np(pthread_self(), name); }

void Worker::start(const char* name, std::chrono::milliseconds period, std::function<bool()> work) {
  stopping_ = false;
  thread_ = std::thread([this, name, period, work = std::move(work)] {
    name_this_thread(name);
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      woken_ = false;
      lock.unlock();
      const bool more = work();
      lock.lock();
      if (!more) changed_.wait_for(lock, period, [this] { return woken_ || stopping_; });
    }
  });
}

void Worker::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Worker::wake() {
  const std::lock_guard lock(mutex_);
  if (!woken_) changed_.notify_one();
  woken_ = true;
}

}  // namespace tandem

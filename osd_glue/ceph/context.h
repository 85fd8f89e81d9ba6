#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <list>
#include <mutex>

// A callback that deletes itself when it has run.
class Context {
 protected:
  virtual void finish(int result) = 0;
  virtual bool sync_finish(int /*result*/) { return false; }

 public:
  virtual ~Context() = default;
  virtual void complete(int result) {
    finish(result);
    delete this;
  }
  virtual bool sync_complete(int /*result*/) { return false; }
};

using ContextList = std::list<Context*>;

// The callbacks that one OSD shard has yet to run.
struct ContextQueue {
  // Takes all of `batch` and wakes the shard. Ceph's own way of adding is inline, not exported.
  void add(ContextList& batch) {
    std::unique_lock lock(mutex);
    const bool shard_may_sleep = contexts.empty();
    contexts.splice(contexts.end(), batch);
    empty = contexts.empty();
    lock.unlock();
    if (!shard_may_sleep) return;
    const std::lock_guard wait_lock(*shard_mutex);
    shard_wakeup->notify_all();
  }

  // No exported function shows this layout. But the queue is a member of its shard, as are the
  // two things it points to, so they lie close by.
  bool has_expected_layout() const {
    const auto near = [this](const void* member) {
      constexpr uintptr_t kReach = 4096;
      return reinterpret_cast<uintptr_t>(member) + kReach - reinterpret_cast<uintptr_t>(this) <
             2 * kReach;
    };
    return near(shard_mutex) && near(shard_wakeup);
  }

  ContextList contexts;
  std::mutex mutex;
  std::mutex* shard_mutex = nullptr;
  std::condition_variable* shard_wakeup = nullptr;
  std::atomic<bool> empty = true;
};
static_assert(sizeof(ContextQueue) == 88);

class ThreadPool {
 public:
  // The watchdog of an OSD worker thread.
  class TPHandle {
   public:
    void suspend_tp_timeout();
    void reset_tp_timeout();
  };
};

#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace tandem {

// A thread that repeats `work` while it returns true, then sleeps until woken or for `period`.
// The destructor waits for the call under way.
class Worker {
 public:
  Worker() = default;
  ~Worker() { stop(); }

  void start(const char* name, std::chrono::milliseconds period, std::function<bool()> work);
  void stop();
  // Harmless if the thread is not running.
  void wake();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  bool woken_ = false;     // Guarded by mutex_.
  bool stopping_ = false;  // Guarded by mutex_.
  std::thread thread_;
};

// For top and debuggers; at most 15 characters.
void name_this_thread(const char* name);

}  // namespace tandem

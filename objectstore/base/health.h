#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>

#include "objectstore/options.h"

namespace tandem {

// The store's messages, and the first failure, after which nothing more commits. Thread-safe.
class Health {
 public:
  explicit Health(const Options& options) : listener_(options.listener), logger_(options.logger) {}

  // The function wakes the threads that wait for a commit. It is set before any thread starts.
  void on_failure(std::function<void()> wake) { wake_ = std::move(wake); }

  template <typename... Args>
  void report(Severity severity, fmt::format_string<Args...> format, Args&&... args) const {
    if (logger_) logger_(severity, fmt::format(format, std::forward<Args>(args)...));
  }

  void fail(const Error& error) {
    {
      const std::lock_guard lock(mutex_);
      if (failure_) return;
      failure_ = error;
      failed_ = true;
    }
    report(Severity::error, "the store has stopped: {}", error.what());
    if (listener_) listener_->failed(error);
    if (wake_) wake_();
  }

  // Runs work that the store cannot do without: if the work throws, the store stops.
  template <typename Work>
  decltype(auto) stop_on_error(Work work) {
    try {
      return work();
    } catch (const Error& error) {
      fail(error);
      throw;
    }
  }

  // The same as a step for a Worker, which has nobody to throw to.
  std::function<bool()> unattended(std::function<bool()> step) {
    return [this, step = std::move(step)] {
      try {
        return !failed() && step();
      } catch (const Error& error) {
        fail(error);
        return false;
      }
    };
  }

  bool failed() const { return failed_; }

  void throw_if_failed() const {
    if (!failed_) return;
    const std::lock_guard lock(mutex_);
    throw Error(EIO, "the store has stopped: {}", failure_->what());
  }

 private:
  Listener* const listener_;
  const Logger logger_;
  std::function<void()> wake_;
  mutable std::mutex mutex_;
  std::optional<Error> failure_;  // Guarded by mutex_.
  std::atomic<bool> failed_ = false;
};

}  // namespace tandem

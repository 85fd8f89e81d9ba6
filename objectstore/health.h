#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "objectstore/options.h"

namespace tandem {

// The store's messages, and the first failure, after which nothing more commits. Thread-safe.
class Health {
 public:
  explicit Health(const Options& options) : listener_(options.listener), logger_(options.logger) {}

  template <typename... Args>
  void log(Severity severity, fmt::format_string<Args...> format, Args&&... args) const {
    if (logger_) logger_(severity, fmt::format(format, std::forward<Args>(args)...));
  }

  void fail(const Error& error) {
    {
      const std::lock_guard lock(mutex_);
      if (failure_) return;
      failure_ = error;
      failed_ = true;
    }
    log(Severity::error, "the store has stopped: {}", error.what());
    if (listener_) listener_->failed(error);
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
  mutable std::mutex mutex_;
  std::optional<Error> failure_;  // Guarded by mutex_.
  std::atomic<bool> failed_ = false;
};

}  // namespace tandem

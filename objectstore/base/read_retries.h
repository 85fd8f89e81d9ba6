#pragma once

#include <algorithm>

#include "objectstore/clock.h"

namespace tandem {

// What becomes of data that has been unreadable for long.
enum class IfUnreadable { keep, give_up };

// When to try again after reads have failed with an I/O error, which may pass.
class ReadRetries {
 public:
  void failed(Clock::Duration now) {
    // After so long without a try, the earlier failures say nothing about this one.
    if (now - last_failure_ > 2 * kLongestPause) failures_ = 0;
    failures_ = std::min(failures_ + 1, kMostFailures);
    last_failure_ = now;
  }
  bool is_first_failure() const { return failures_ == 1; }
  // The pauses double.
  Clock::Duration next_try() const { return last_failure_ + kFirstPause * (1 << failures_) / 2; }
  // Whether the error has lasted for over a minute. Writers wait no longer for the data.
  bool exhausted() const { return failures_ == kMostFailures; }

 private:
  static constexpr int kMostFailures = 9;
  static constexpr Clock::Duration kFirstPause = std::chrono::milliseconds(250);
  static constexpr Clock::Duration kLongestPause = kFirstPause * (1 << kMostFailures) / 2;

  int failures_ = 0;
  Clock::Duration last_failure_{};
};

}  // namespace tandem

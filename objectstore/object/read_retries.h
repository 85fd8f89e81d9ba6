#pragma once

#include <algorithm>

#include "objectstore/clock.h"

namespace tandem {

// When to try again after a read has failed with an I/O error, which may pass.
class ReadRetries {
 public:
  // Writers wait this long for such data. Then it counts as lost.
  static constexpr Clock::Duration kPatience = std::chrono::minutes(1);

  explicit ReadRetries(Clock::Duration first_failure) : first_(first_failure), last_(first_) {}

  void failed_again(Clock::Duration now) { last_ = now; }
  // The pauses double, up to the patience.
  Clock::Duration next_try() const {
    return last_ + std::clamp<Clock::Duration>(last_ - first_, kFirstPause, kPatience);
  }
  // Whether a try has failed after the patience ran out.
  bool exhausted() const { return last_ - first_ >= kPatience; }

 private:
  static constexpr Clock::Duration kFirstPause = std::chrono::milliseconds(250);

  Clock::Duration first_;
  Clock::Duration last_;
};

}  // namespace tandem

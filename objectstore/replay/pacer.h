#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "objectstore/core.h"

namespace tandem {

// Slows writers down as the journal fills, so that they never find it full. Thread-safe.
//
// Writers may use half of the room that is left in the time that replay needs to free the next
// slice of the log. The delay fades in between half and three quarters full.
class Pacer {
 public:
  // Replay starts at this fill.
  static constexpr double kReplayFill = 0.5;

  explicit Pacer(Core& core) : core_(core) {}

  // From 0 to 1: of the log or of the index's memory, whichever is fuller.
  double fill() const;
  void set_slice_time(Clock::Duration time) { slice_nanoseconds_ = time.count(); }
  // Delays a writer of that many bytes, at the given fill.
  void pace(double fill, uint64_t bytes, const std::function<void()>& on_wait);

 private:
  Core& core_;
  std::atomic<Clock::Duration::rep> slice_nanoseconds_ = 1'000'000'000;
  std::mutex mutex_;
  Clock::Duration next_turn_{};  // Guarded by mutex_.
};

}  // namespace tandem

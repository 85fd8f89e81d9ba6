#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "objectstore/core.h"

namespace tandem {

// Slows writers down as the journal fills, so that they never find it full. Thread-safe.
//
// Writers may use half of the room that is left in the time that replay needs to free the next
// slice of the log. The delay fades in from where replay starts to halfway between that and full.
class Pacer {
 public:
  explicit Pacer(Core& core);

  // Replay starts at this fill.
  double replay_fill() const { return replay_fill_; }

  // From 0 to 1, for the logs or for the index's memory, whichever is fuller.
  struct Fill {
    double preferred;  // Without the logs that take the overflow. Replay goes by this.
    double all;        // Writers go by this.
  };

  Fill fill() const;
  void set_slice_time(Clock::Duration time) { slice_nanoseconds_ = time.count(); }
  // Delays a writer of that many bytes, at the given fill.
  void pace(double fill, uint64_t bytes, const std::function<void()>& on_wait);

 private:
  Core& core_;
  const double replay_fill_;
  std::atomic<Clock::Duration::rep> slice_nanoseconds_ = 1'000'000'000;
  std::mutex mutex_;
  Clock::Duration next_turn_{};  // Guarded by mutex_.
};

}  // namespace tandem

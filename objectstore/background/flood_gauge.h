#pragma once

#include <atomic>
#include <mutex>

#include "kv/base/units.h"
#include "objectstore/clock.h"

namespace tandem {

// Tells of a *flood*: large writes that have outrun replay, and still come as fast. The disk takes
// those sooner directly than by way of the journal. Thread-safe.
class FloodGauge {
 public:
  bool is_flooded() const { return flooded_; }

  // For each write. `large_bytes` counts all large ones so far, wherever they went.
  void note(Clock::Duration now, uint64_t large_bytes, bool outrun) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || now - start_ < kPeriod) return;
    const double seconds = std::chrono::duration<double>(now - start_).count();
    const bool fast = static_cast<double>(large_bytes - bytes_at_start_) >= kLeastRate * seconds;
    flooded_ = fast && (flooded_ || outrun);
    start_ = now;
    bytes_at_start_ = large_bytes;
  }

 private:
  static constexpr std::chrono::seconds kPeriod{1};
  // Replay keeps up with less, even at a seek for each write.
  static constexpr double kLeastRate = 24 * kMiB;

  std::atomic<bool> flooded_ = false;
  std::mutex mutex_;  // Guards the next two.
  Clock::Duration start_{};
  uint64_t bytes_at_start_ = 0;
};

}  // namespace tandem

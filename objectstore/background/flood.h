#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "objectstore/base/counters.h"
#include "objectstore/clock.h"

namespace tandem {

// Tells when large writes *flood* the journal: they are nearly all that comes, and they have to
// wait for replay. The journal then saves them no time, so they are better appended to
// the HDD at once. That lasts for as long as it is about as quick as replay was. Thread-safe.
class Flood {
 public:
  // Longer writes pass the journal anyway, and do not count.
  Flood(Clock& clock, const Counters& counters, uint64_t max_write_bytes)
      : clock_(clock),
        counters_(counters),
        max_write_bytes_(max_write_bytes),
        since_(clock.now()) {}

  // Each transaction asks, so this spares the clock where there never was a flood.
  bool is_on() const { return until_ != kNever && clock_.now().count() < until_; }

  // As in Upkeep.
  void note_write(uint64_t small_bytes, uint64_t large_bytes);
  // After each batch of replay. It is `outrun` if it had to hurry.
  void note_batch(uint64_t bytes, bool outrun);

 private:
  bool may_try(Clock::Duration now) const;
  void judge(Clock::Duration now);
  Clock::Duration time_to_replay(uint64_t bytes) const;

  static constexpr Clock::Duration::rep kNever = INT64_MIN;

  Clock& clock_;
  const Counters& counters_;
  const uint64_t max_write_bytes_;
  std::atomic<Clock::Duration::rep> until_ = kNever;  // Changes under mutex_.
  std::atomic<uint64_t> small_bytes_ = 0;             // Counts from since_.

  std::mutex mutex_;  // Guards all below.
  Clock::Duration since_;
  uint64_t throttled_ = 0;  // The counter as it was then.
  uint64_t large_bytes_ = 0;
  uint64_t replayed_bytes_ = 0;
  double nanoseconds_a_byte_ = 0;           // Of replay.
  std::optional<Clock::Duration> started_;  // The last flood.
};

}  // namespace tandem

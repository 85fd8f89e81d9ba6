#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "objectstore/background/flood.h"
#include "objectstore/base/budget.h"
#include "objectstore/log/commit_log.h"

namespace tandem {

// Slows writers down as the journal fills, so that they never find it full. Thread-safe.
//
// Writers may use half of the room that is left in the time that replay needs for its next
// sweep. The delay fades in from where replay starts to halfway between that and full.
class Pacer {
 public:
  struct Parts {
    const Journal& journal;
    const LogSpace& logs;
    const CommitLog& log;
    const Budget& budget;
    const Flood& flood;
    Clock& clock;
    Counters& counters;
  };

  // The HDD is `bare` if it has no journal device, so that commits share it with replay.
  Pacer(const Parts& parts, bool bare) : parts_(parts), bare_(bare) {}

  // Replay starts at this fill.
  double replay_fill() const;

  // From 0 to 1, for the logs or for the index's memory, whichever is fuller.
  struct Fill {
    double preferred;  // Without the logs that take the overflow. Replay goes by this.
    double fast;       // Without the scattered ones. Writers go by this, but only so far.
    double all;
  };

  Fill fill() const;
  // For the index's memory. After the budget has shrunk, it comes down only as replay frees some.
  uint64_t index_bound() const;
  void set_sweep_time(Clock::Duration time) { sweep_nanoseconds_ = time.count(); }
  // Delays a writer of that many bytes, at the given fill.
  void pace(const Fill& fill, uint64_t bytes, const OnWait& on_wait);
  // All delays so far. Writers wait only if these add up faster than the time passes.
  Clock::Duration delays() const { return Clock::Duration(delay_nanoseconds_); }

 private:
  Clock::Duration delay_at(double fill, uint64_t bytes) const;
  uint64_t journal_bytes() const { return parts_.log.bytes_since(parts_.journal.oldest()); }

  const Parts parts_;
  const bool bare_;
  std::atomic<Clock::Duration::rep> sweep_nanoseconds_ = 1'000'000'000;
  std::atomic<Clock::Duration::rep> delay_nanoseconds_ = 0;
  mutable std::atomic<uint64_t> index_bound_ = UINT64_MAX;
  std::mutex mutex_;
  Clock::Duration next_due_{};  // Guarded by mutex_.
};

}  // namespace tandem

#include "objectstore/background/flood.h"

#include <algorithm>

#include "kv/base/units.h"

namespace tandem {
namespace {

using namespace std::chrono_literals;

// A short batch says little about replay's speed.
constexpr uint64_t kBytesToJudge = 16 * kMiB;
// A slower load leaves any HDD idle most of the time. The journal can take that, and acknowledges
// sooner.
constexpr double kSlowestFloodBytesASecond = 64 * kMiB;
// Small writes would wait behind the large ones for the disk.
constexpr uint64_t kLargeBytesForASmallOne = 8;
// Appending spares the SSD and the CPU, so it may be a little slower than replay.
constexpr double kLeeway = 1.15;
// A flood ends once its writes have fallen this far behind what replay would have moved.
constexpr Clock::Duration kMaxLag = 500ms;
// A lone writer is slower without the journal. Its flood is short, and is not tried again soon.
constexpr Clock::Duration kShortFlood = 3s;
constexpr Clock::Duration kTimeBetweenTries = 20s;
// Writers that wait for less than one part in so many are being kept up with.
constexpr int kTimeForAWait = 50;

}  // namespace

void Flood::note_write(uint64_t small_bytes, uint64_t large_bytes) {
  small_bytes_ += small_bytes;
  if (large_bytes == 0 || large_bytes > max_write_bytes_) return;
  const std::lock_guard lock(mutex_);
  large_bytes_ += large_bytes;
  const Clock::Duration now = clock_.now();
  const Clock::Duration until(until_);
  if (now < until) until_ = std::min(until + time_to_replay(large_bytes), now + kMaxLag).count();
}

void Flood::note_batch(uint64_t bytes, bool outrun) {
  const std::lock_guard lock(mutex_);
  replayed_bytes_ += bytes;
  if (outrun && replayed_bytes_ < kBytesToJudge) return;
  const Clock::Duration now = clock_.now();
  if (outrun && may_try(now)) judge(now);
  since_ = now;
  throttled_ = counters_.throttle_nanoseconds;
  small_bytes_ = large_bytes_ = replayed_bytes_ = 0;
}

bool Flood::may_try(Clock::Duration now) const {
  if (!started_) return true;
  const Clock::Duration until(until_);
  return now >= (until - *started_ < kShortFlood ? until + kTimeBetweenTries : until);
}

void Flood::judge(Clock::Duration now) {
  const Clock::Duration time = now - since_;
  nanoseconds_a_byte_ =
      std::min(static_cast<double>(time.count()) / static_cast<double>(replayed_bytes_),
               1e9 / kSlowestFloodBytesASecond);
  const Clock::Duration waited(counters_.throttle_nanoseconds - throttled_);
  if (waited <= time / kTimeForAWait || time_to_replay(large_bytes_) < time ||
      large_bytes_ <= kLargeBytesForASmallOne * small_bytes_) {
    return;
  }
  until_ = (now + kMaxLag).count();
  started_ = now;
}

Clock::Duration Flood::time_to_replay(uint64_t bytes) const {
  return Clock::Duration(
      static_cast<int64_t>(kLeeway * nanoseconds_a_byte_ * static_cast<double>(bytes)));
}

}  // namespace tandem

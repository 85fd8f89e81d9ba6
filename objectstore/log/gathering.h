#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

#include "objectstore/clock.h"

namespace tandem {

// Says how long an epoch should wait for more transactions. An epoch costs about as much CPU as
// several transactions, so under load a fuller one is quicker for all of them. It waits for half
// as many as were lately in flight, which leaves the other half to keep the OSD busy. Nothing waits
// while most epochs hold a lone transaction, as those of a database's log do between the bursts of
// its writeback.
class Gathering {
 public:
  // For each transaction, with the number that are now in flight.
  void submitted(uint64_t in_flight, Clock::Duration now) {
    if (now - std::exchange(last_submitted_, now) > kPause) writers_ = 0;
    writers_ = std::max(writers_, std::min(static_cast<double>(in_flight), kMaxWriters));
  }
  // For each epoch, with the transactions that it holds and those that have come since.
  void written(Clock::Duration time, uint64_t in_flight) {
    writers_ = std::max(writers_ - kForgottenEachEpoch, 0.0);
    write_time_ += (time - write_time_) / 8;
    // This can be seen without waiting, so it also tells when to begin again.
    if (in_flight > 0) {
      lone_share_ += ((in_flight == 1 ? 1.0 : 0.0) - lone_share_) / kEpochsAveraged;
    }
  }

  bool wants_more(uint64_t transactions) const {
    return lone_share_ < kMaxLoneShare &&
           static_cast<double>(2 * std::max<uint64_t>(transactions, 1)) < writers_;
  }
  // An epoch without commits is there because somebody waits for it.
  bool should_wait(uint64_t commits, uint64_t transactions) const {
    return commits > 0 && wants_more(transactions);
  }
  Clock::Duration patience() const { return std::min(2 * write_time_, kMaxPatience); }
  // How much longer to wait once that has run out. While transactions keep coming, more will; the
  // last of a burst waits no longer than a lone one.
  Clock::Duration grace(Clock::Duration now) const {
    return std::clamp(last_submitted_ + patience() - now, {}, patience());
  }

 private:
  static constexpr double kMaxWriters = 16;
  static constexpr double kForgottenEachEpoch = 0.125;
  static constexpr double kMaxLoneShare = 0.5;
  static constexpr double kEpochsAveraged = 16;
  static constexpr Clock::Duration kPause = std::chrono::milliseconds(100);
  static constexpr Clock::Duration kMaxPatience = std::chrono::milliseconds(2);

  double writers_ = 0;
  double lone_share_ = 0;
  Clock::Duration write_time_{};
  Clock::Duration last_submitted_{};
};

}  // namespace tandem

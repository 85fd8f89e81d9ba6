#pragma once

#include <atomic>

#include "objectstore/clock.h"

namespace tandem::sim {

// Time that passes only when someone sleeps, which takes no real time.
class VirtualClock final : public Clock {
 public:
  Duration now() override { return Duration(nanoseconds_.load()); }
  void sleep(Duration duration) override { nanoseconds_ += duration.count(); }
  std::chrono::minutes time_of_day() override {
    return std::chrono::duration_cast<std::chrono::minutes>(now() % std::chrono::days(1));
  }

 private:
  std::atomic<Duration::rep> nanoseconds_ = 0;
};

}  // namespace tandem::sim

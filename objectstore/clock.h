#pragma once

#include <chrono>
#include <ctime>
#include <thread>

namespace tandem {

// Monotonic time, behind an interface so that tests can move it. Thread-safe.
class Clock {
 public:
  using Duration = std::chrono::nanoseconds;

  virtual ~Clock() = default;
  virtual Duration now() = 0;
  virtual void sleep(Duration duration) = 0;
  // Since local midnight.
  virtual std::chrono::minutes time_of_day() = 0;
};

class SteadyClock final : public Clock {
 public:
  Duration now() override { return std::chrono::steady_clock::now().time_since_epoch(); }
  void sleep(Duration duration) override { std::this_thread::sleep_for(duration); }
  std::chrono::minutes time_of_day() override {
    const std::time_t seconds = std::time(nullptr);
    std::tm local{};
    localtime_r(&seconds, &local);
    return std::chrono::minutes(60 * local.tm_hour + local.tm_min);
  }
};

}  // namespace tandem

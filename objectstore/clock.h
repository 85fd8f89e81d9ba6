#pragma once

#include <chrono>
#include <thread>

namespace tandem {

// Monotonic time, behind an interface so that tests can move it. Thread-safe.
class Clock {
 public:
  using Duration = std::chrono::nanoseconds;

  virtual ~Clock() = default;
  virtual Duration now() = 0;
  virtual void sleep(Duration duration) = 0;
};

class SteadyClock final : public Clock {
 public:
  Duration now() override { return std::chrono::steady_clock::now().time_since_epoch(); }
  void sleep(Duration duration) override { std::this_thread::sleep_for(duration); }
};

}  // namespace tandem

#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "objectstore/clock.h"
#include "qa/bench/shingle_model.h"

namespace tandem::bench {

// When a 7200 RPM disk without a write cache would complete its requests. It holds no data.
// doc/benchmarks.md gives the parameters. Not thread-safe.
class DiskModel {
 public:
  struct Request {
    uint64_t offset = 0;
    uint64_t length = 0;
    bool write = false;
    Clock::Duration arrived{};  // Never earlier than that of the request before.
    void* tag = nullptr;
  };

  explicit DiskModel(uint64_t size_bytes, std::optional<ShingleModel> shingles = {})
      : size_bytes_(size_bytes), shingles_(std::move(shingles)) {}

  void submit(const Request& request);
  // When the request under the head completes; nothing if the disk is idle.
  std::optional<Clock::Duration> next_completion() const;
  // Takes that request off and starts the next, as of that time however late the call is.
  Request complete();

 private:
  void start_next(Clock::Duration now);
  Clock::Duration positioning(const Request& request, Clock::Duration now) const;

  const uint64_t size_bytes_;
  std::optional<ShingleModel> shingles_;
  std::deque<Request> queue_;
  std::optional<Request> current_;
  Request last_;
  Clock::Duration free_at_{-1};
};

}  // namespace tandem::bench

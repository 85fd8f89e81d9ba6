#pragma once

#include <span>

#include "kv/base/error.h"
#include "objectstore/device.h"

namespace tandem {

// As IoDriver::run, but also for devices that have members.
void run_requests(std::span<IoRequest> requests);

// Requests that go to the devices together.
class IoBatch {
 public:
  void read(Device& device, uint64_t offset, std::span<char> buffer) {
    requests_.push_back({&device, IoKind::read, offset, buffer});
  }
  void write(Device& device, uint64_t offset, std::span<const char> buffer) {
    requests_.push_back(
        {&device, IoKind::write, offset, {const_cast<char*>(buffer.data()), buffer.size()}});
  }
  void flush(Device& device) { requests_.push_back({&device, IoKind::flush}); }

  // Leaves each request's outcome in it.
  void run() { run_requests(requests()); }
  // Throws for the first request that failed. A read is tried again first; a write never is.
  void check();
  void run_checked() {
    run();
    check();
  }
  // For writes: returns when they are durable, at the cost of one flush for each device.
  void run_durably();

  std::span<IoRequest> requests() { return {requests_.data(), requests_.size()}; }
  size_t size() const { return requests_.size(); }

 private:
  IoRequests requests_;
};

// Names the device, the action and the place.
Error io_error(const IoRequest& request);

// Reads once, or twice if that fails, and returns the errno value.
int try_read(Device& device, uint64_t offset, std::span<char> buffer);

}  // namespace tandem

#pragma once

#include "objectstore/device.h"

namespace tandem {

// Runs requests for FileDevices. Each thread that runs a batch gets a kernel queue of its own.
class KernelDriver final : public IoDriver {
 public:
  // Where one is forbidden, as io_uring is in many containers, the next is used.
  enum class Method { io_uring, aio, blocking };

  explicit KernelDriver(Method preferred = Method::io_uring) : preferred_(preferred) {}
  void run(std::span<IoRequest> requests) override;

 private:
  const Method preferred_;
};

}  // namespace tandem

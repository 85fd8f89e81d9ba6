#pragma once

#include <sys/types.h>

#include <chrono>
#include <map>
#include <string>
#include <vector>

namespace tandem::tools {

// Finds out which devices answer a read of their labels. A request to a hung disk can be neither
// cancelled nor left behind in a thread, so each is made by a process of its own.
class DeviceProbes {
 public:
  // Starts all at once, in this order. This process must have one thread only.
  explicit DeviceProbes(std::vector<std::string> paths);
  ~DeviceProbes();
  DeviceProbes(const DeviceProbes&) = delete;
  DeviceProbes& operator=(const DeviceProbes&) = delete;

  // Waits for all, but only until that long after the start. An error is an answer too.
  std::vector<std::string> answered_within(std::chrono::seconds time);
  std::vector<std::string> silent() const;

 private:
  const std::vector<std::string> paths_;
  const std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  std::map<std::string, pid_t> waiting_;
};

}  // namespace tandem::tools

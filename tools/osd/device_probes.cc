#include "tools/osd/device_probes.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "objectstore/file_device.h"
#include "objectstore/format.h"

namespace tandem::tools {
namespace {

[[noreturn]] void read_labels_and_exit(const std::string& path) {
  // Whoever reads our output must not wait for a child that hangs.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) close(stream);
  try {
    identify(*FileDevice::open(path, FileDevice::Access::peek));
  } catch (const std::exception&) {
    _exit(1);
  }
  _exit(0);
}

}  // namespace

DeviceProbes::DeviceProbes(std::vector<std::string> paths) : paths_(std::move(paths)) {
  for (const std::string& path : paths_) {
    if (waiting_.contains(path)) continue;
    const pid_t child = fork();
    if (child == 0) read_labels_and_exit(path);
    // Without a child, the device is read as if it had answered.
    if (child > 0) waiting_[path] = child;
  }
}

DeviceProbes::~DeviceProbes() {
  for (const auto& [path, child] : waiting_) kill(child, SIGKILL);
}

std::vector<std::string> DeviceProbes::answered_within(std::chrono::seconds time) {
  while (true) {
    std::erase_if(waiting_,
                  [](const auto& one) { return waitpid(one.second, nullptr, WNOHANG) != 0; });
    if (waiting_.empty() || std::chrono::steady_clock::now() >= started_ + time) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  std::vector<std::string> answered = paths_;
  std::erase_if(answered, [&](const std::string& path) { return waiting_.contains(path); });
  return answered;
}

std::vector<std::string> DeviceProbes::silent() const {
  std::vector<std::string> paths;
  paths.reserve(waiting_.size());
  for (const auto& [path, child] : waiting_) paths.push_back(path);
  return paths;
}

}  // namespace tandem::tools

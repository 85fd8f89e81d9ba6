#pragma once

#include <cstdint>

// TCP ports on 127.0.0.1.
namespace tandem::tools {

// The other daemons' ports begin this far above the monitor's, where no monitor has its own. They
// are as many as in Ceph's own range.
constexpr uint16_t kDaemonPortOffset = 6000;
constexpr uint16_t kDaemonPorts = 500;

// For a monitor: one that is free now and that the kernel does not hand out by itself.
uint16_t pick_port();

bool is_free(uint16_t port);
bool is_listening(uint16_t port);

}  // namespace tandem::tools

#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace tandem::tools {

// Throws if ceph.conf has no way to spell this path.
void check_configurable(const std::filesystem::path& directory);

// Whether the absolute path of an admin socket under `directory` fits a socket address. If not,
// the configuration names the sockets relative to `directory`, where the daemons run.
bool socket_paths_fit(const std::filesystem::path& directory);

// The ceph.conf of a cluster that lives under `directory` and listens on loopback only.
std::string local_configuration(const std::filesystem::path& directory, const std::string& fsid,
                                uint16_t monitor_port, bool cephx);

std::string monitor_address(uint16_t port);

}  // namespace tandem::tools

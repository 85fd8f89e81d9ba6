#pragma once

#include <csignal>
#include <cstdint>
#include <filesystem>

#include "kv/base/units.h"

// A small real cluster that lives in one directory.
namespace tandem::tools {

inline constexpr const char* kLocalPool = "rbd";
// The ids of a new cluster's OSDs.
inline constexpr int kSsdOsd = 0;
inline constexpr int kHddOsds[] = {1, 2};

// For a new cluster only.
struct ClusterOptions {
  bool cephx = true;
  bool osds = true;  // Without them there is no pool either.
  uint64_t data_bytes = 8 * kGiB;
};

// `directory` as its cluster's configuration spells it.
std::filesystem::path cluster_home(const std::filesystem::path& directory);

// Whether `directory` holds a cluster, running or not.
bool is_cluster(const std::filesystem::path& directory);

// Makes the cluster unless it exists, starts what is not running, and waits until it serves.
// A failure or an interrupt leaves things as they were.
void cluster_up(const std::filesystem::path& directory, const ClusterOptions& options);

// Stops the daemons, keeping the data. Returns how many were running.
size_t cluster_down(const std::filesystem::path& directory, int signal = SIGTERM);

}  // namespace tandem::tools

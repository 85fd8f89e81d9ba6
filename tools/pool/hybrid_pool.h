#pragma once

#include <optional>

#include "tools/pool/topology.h"

// A pool with the primary on one class of OSD and the backups on another.
namespace tandem::tools {

struct PoolRequest {
  std::string name;
  Roles roles;
  uint32_t copies = 3;
  std::optional<uint32_t> pgs;  // If empty, they are derived from the OSDs and grow with them.
  struct Striping {
    uint64_t unit_bytes;
    uint32_t count;
  };
  std::optional<Striping> striping;  // The default for its RBD images.
};

// Throws, and says why, if the cluster cannot hold it. After a failure, the same request finishes
// it.
void create_hybrid_pool(Connection& cluster, const PoolRequest& request);

// Brings it, and the other pools with its rule, in line with the OSDs and hosts.
void update_hybrid_pool(Connection& cluster, const std::string& name, const Roles& roles);

}  // namespace tandem::tools

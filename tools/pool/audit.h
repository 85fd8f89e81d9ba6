#pragma once

#include "tools/pool/topology.h"

namespace tandem::tools {

// Where the current map puts each PG of a replicated pool, whatever made that pool.
struct PoolAudit {
  uint32_t pgs = 0;
  uint64_t usable_bytes = 0;
  // Lists of PGs.
  std::vector<std::string> sharing_a_host;
  std::vector<std::string> wrong_primary;
  std::vector<std::string> wrong_backup;
  std::vector<std::string> short_of_copies;
  std::vector<std::string> problems;  // Each a sentence, with what to do. Empty if all is well.
};

// `pool` is its entry in `maps`, and `placements` are its own.
PoolAudit audit_pool(Connection& cluster, const ClusterMaps& maps, const Json& pool,
                     const Roles& roles, const Placements& placements);

}  // namespace tandem::tools

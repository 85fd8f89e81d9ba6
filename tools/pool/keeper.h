#pragma once

#include "tools/pool/audit.h"

// What keeps hybrid pools right. The manager's module and `tandem pool watch` both come here.
namespace tandem::tools {

struct KeptPool {
  std::string name;
  PoolAudit audit;  // Of the outcome. A step that failed is among its problems.
};

// One pass over all hybrid pools: their roles, the number of their PGs, their evenness and their
// quotas. Several keepers may be at work at once.
std::vector<KeptPool> keep_pools(Connection& cluster);

// Does such passes whenever the manager's module does not, until it is interrupted.
[[noreturn]] void watch_pools(const std::string& client);

}  // namespace tandem::tools

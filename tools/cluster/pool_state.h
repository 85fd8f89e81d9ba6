#pragma once

#include <string>

#include "tools/ceph/connection.h"

namespace tandem::tools {

// Whether each of the pool's PGs has reported every word of `state` since the last OSD came up.
bool pool_has_state(Connection& cluster, const std::string& name,
                    const std::vector<std::string>& state);

}  // namespace tandem::tools

#pragma once

#include <filesystem>
#include <string>

#include "tools/ceph/connection.h"

namespace tandem::tools {

// Makes an RBD pool with the primary on an SSD and two backups on HDDs. The rule keeps copies on
// different hosts only if no host has both classes, as in a local cluster.
// `scratch` is a directory for the files that crushtool needs.
void create_hybrid_pool(Connection& cluster, const std::string& name,
                        const std::filesystem::path& scratch);

// Whether each of the pool's PGs has reported every word of `state` since the last OSD came up.
bool pool_has_state(Connection& cluster, const std::string& name,
                    const std::vector<std::string>& state);

}  // namespace tandem::tools

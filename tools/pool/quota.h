#pragma once

#include "tools/pool/cluster_maps.h"

namespace tandem::tools {

// `ceph df` does not know that one class bounds a hybrid pool, and Cinder believes it unless the
// pool has a quota. This sets the quota to what the pool holds plus what fits until its first OSD
// is full. It leaves alone a quota that somebody else has set.
void keep_quota(Connection& cluster, const ClusterMaps& maps, const Json& pool,
                const Placements& placements);

}  // namespace tandem::tools

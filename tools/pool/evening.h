#pragma once

#include "tools/pool/hybrid_rule.h"

namespace tandem::tools {

// Does for a hybrid pool what Ceph's balancer does for others. It shifts the pool's weights in
// `maps.crush`, so that each OSD comes nearer to its share of its class's copies. At most the share
// `movable` of all copies gets another place. Returns false, and changes nothing, if the pool is
// even or no shift helps.
bool even_out(ClusterMaps& maps, const Roles& roles, const Json& pool, double movable);

}  // namespace tandem::tools

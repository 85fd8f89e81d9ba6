#pragma once

#include "tools/pool/crush_map.h"

// A hybrid pool's root is a second parent of its hosts. Where Ceph looks for *the* parent of a
// bucket, as when it moves one, it takes the one whose id is nearest to 0. If that were the pool's
// root, a host that is moved would stay in its old rack too. So these roots have ids far beyond
// those that Ceph hands out.
namespace tandem::tools {

// A free id for such a root.
int far_bucket_id(const CrushMap& map);
// The hybrid pools' roots whose ids are too near.
std::vector<int> near_roots(const CrushMap& map);
// Gives those far ids. No data moves.
void move_roots_away(CrushMap& map);

// A sentence for each bucket that is twice in one hierarchy, with the way out.
std::vector<std::string> hosts_in_two_places(const CrushMap& map);

}  // namespace tandem::tools

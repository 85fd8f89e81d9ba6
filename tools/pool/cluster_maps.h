#pragma once

#include <functional>

#include "tools/ceph/connection.h"
#include "tools/pool/crush_map.h"

namespace tandem::tools {

// For each PG of a pool, its OSDs with the primary first.
using Placements = std::map<std::string, std::vector<int>>;

// The cluster's OSD map and CRUSH map at one moment. The second is open to change.
class ClusterMaps {
 public:
  explicit ClusterMaps(Connection& cluster);

  // As in `ceph osd dump`.
  const Json& osd_map() const { return osd_map_; }
  // The entry of a replicated pool.
  const Json& pool(const std::string& name) const;
  // Where `crush` puts the pool's PGs. An OSD that is only down keeps its place.
  Placements placements(const Json& pool) const;

  // Sends `crush` to the monitors if it has changed, and says whether. Throws EAGAIN if somebody
  // else has changed the map meanwhile.
  bool store() const;

 private:
  Connection& cluster_;
  const Json osd_map_;
  const std::string stored_crush_;

 public:
  CrushMap crush;
};

// Lets `change` work on fresh maps and stores the result, until nobody else has come between.
// Returns whether there was anything to store.
bool change_maps(Connection& cluster, const std::function<void(ClusterMaps&)>& change);

}  // namespace tandem::tools

#pragma once

#include "tools/pool/crush_map.h"
#include "tools/pool/topology.h"

namespace tandem::tools {

// The weight set that gives a pool its classes: at the first position only primaries have a weight,
// and at the second, which stands for all later ones, only backups.
//
// A monitor of Ceph 16 overruns its heap when it makes a bucket, as for a new host, while the first
// bucket of a weight set has several positions. So that bucket, the usual root, gets a single one,
// and the pool's rule starts from a root of its own to which the hosts are linked.
class WeightPlan {
 public:
  // Throws if the first bucket cannot play that part.
  WeightPlan(const CrushMap& map, const Topology& topology);

  // Those that are not linked to the pool's root yet.
  const std::vector<std::string>& unlinked_hosts() const { return unlinked_; }
  bool holds_for(int64_t pool, const CrushMap& map) const;
  void apply(int64_t pool, CrushMap& map) const;

 private:
  CrushMap::Weights first_;
  std::map<int, CrushMap::Weights> buckets_;
  std::vector<std::string> unlinked_;
};

}  // namespace tandem::tools

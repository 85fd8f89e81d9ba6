#pragma once

#include "tools/pool/topology.h"

namespace tandem::tools {

// What each OSD weighs for its role in one pool. It starts as the OSD's weight in the CRUSH map.
using OsdWeights = std::map<int, uint32_t>;

// The CRUSH rule that all hybrid pools with the same roles share, and each pool's weight set.
//
// While no host has both classes, the rule is Ceph's plain one: a primary from one class, and then
// the backups from the other. Otherwise that could take a host twice. So the *mixed* rule chooses
// all hosts in one step, and the weight set gives only primaries a weight for the first copy and
// only backups for the others. A mixed rule stays so, since a change of rule moves the data.
//
// doc/pool.md explains the steps around these, and the mixed rule's own root.
class HybridRule {
 public:
  // Makes the rule in `map`, or brings it in line with the hosts.
  HybridRule(CrushMap& map, const Topology& topology);

  // Those in the pool's weight set, as far as they still fit their OSDs.
  OsdWeights weights_of(int64_t pool) const;
  void set_weights(int64_t pool, const OsdWeights& weights);

 private:
  using WeightSet = std::map<int32_t, CrushMap::Override>;

  int empty_bucket();
  int own_root();
  std::vector<CrushMap::Step> choosing_steps();
  std::vector<uint32_t> by_position(int osd, const OsdWeights& weights) const;
  // Returns the sums for each position.
  std::vector<uint32_t> fill(int bucket, const OsdWeights& weights, WeightSet& set) const;

  CrushMap& map_;
  const Topology& topology_;
  const Roles& roles_;
  const bool mixed_;
  const double primaries_in_;
  const double backups_in_;
  std::vector<int> roots_;  // Those under which the weight set counts.
};

// The pools of the OSD map that have a hybrid rule, by the name of that.
std::map<std::string, std::vector<Json>> hybrid_pools(const ClusterMaps& maps);

// Brings the rule for these roles, and all pools that have it, in line with the OSDs and hosts.
void align_rule(ClusterMaps& maps, const Roles& roles);

}  // namespace tandem::tools

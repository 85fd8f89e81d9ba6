#pragma once

#include <set>

#include "tools/pool/cluster_maps.h"
#include "tools/pool/roles.h"

namespace tandem::tools {

// The OSDs under one root of the CRUSH map, as a hybrid pool sees them.
class Topology {
 public:
  struct Osd {
    bool serves() const { return in && weight > 0 && !host.empty(); }

    std::string host;
    std::string device_class;
    uint32_t weight = 0;  // In TiB, as 16.16 fixed point.
    double reweight = 0;  // Ceph's override, from 0 to 1.
    bool in = false;
  };

  Topology(const ClusterMaps& maps, Roles roles);

  const Roles& roles() const { return roles_; }
  const std::map<int, Osd>& osds() const { return osds_; }
  // The buckets of the hosts, nearest id first.
  const std::set<int, std::greater<>>& hosts() const { return hosts_; }
  bool classes_share_a_host() const;
  // The share of a class's weight that is marked in.
  double share_in(const std::string& device_class) const;

  // Why some PG could not have that many copies; empty if all can.
  std::string obstacle(uint32_t copies) const;
  uint64_t usable_bytes(uint32_t copies) const;
  uint32_t usual_pgs(uint32_t copies) const;

 private:
  void collect(const CrushMap& map, int bucket, std::string host);
  std::vector<Osd> serving(const std::string& device_class) const;
  uint64_t serving_weight(const std::string& device_class) const;

  const Roles roles_;
  std::map<int, Osd> osds_;
  std::set<int, std::greater<>> hosts_;
};

}  // namespace tandem::tools

#pragma once

#include <map>
#include <string>
#include <vector>

#include "tools/ceph/connection.h"

namespace tandem::tools {

// Where a hybrid pool may put its copies.
struct Roles {
  static constexpr const char* kCrushPrefix = "tandem-";

  std::string root = "default";
  std::string primary_class = "ssd";
  std::string backup_class = "hdd";

  // Of the rule and the root that pools with these roles share.
  std::string crush_name() const {
    return kCrushPrefix + root + "-" + primary_class + "-" + backup_class;
  }
};

// The OSDs under one root of the CRUSH map, as a hybrid pool sees them.
class Topology {
 public:
  struct Osd {
    std::string host;
    std::string device_class;
    double weight = 0;  // In TiB.
    bool in = false;
  };

  Topology(Connection& cluster, Roles roles);

  const Roles& roles() const { return roles_; }
  const std::map<int, Osd>& osds() const { return osds_; }
  // Why some PG could not have that many copies; empty if all can.
  std::string obstacle(uint32_t copies) const;
  uint64_t usable_bytes(uint32_t copies) const;
  uint32_t usual_pgs(uint32_t copies) const;

 private:
  void collect(const std::map<int, Json>& nodes, int id, std::string host);
  // Those that are in and have a weight.
  std::vector<Osd> serving(const std::string& device_class) const;

  const Roles roles_;
  std::map<int, Osd> osds_;
};

}  // namespace tandem::tools

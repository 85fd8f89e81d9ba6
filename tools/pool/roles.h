#pragma once

#include "tools/pool/crush_map.h"

namespace tandem::tools {

// Where a hybrid pool may put its copies.
struct Roles {
  static constexpr const char* kCrushPrefix = "tandem-";

  // The reverse of crush_name(). Throws if the map has no root that fits.
  static Roles of_rule(const CrushMap& map, const std::string& name);
  // Of the rule and the root that pools with these roles share.
  std::string crush_name() const {
    return kCrushPrefix + root + "-" + primary_class + "-" + backup_class;
  }

  std::string root = "default";
  std::string primary_class = "ssd";
  std::string backup_class = "hdd";
};

}  // namespace tandem::tools

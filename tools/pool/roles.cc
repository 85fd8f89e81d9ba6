#include "tools/pool/roles.h"

#include "kv/base/error.h"

namespace tandem::tools {

// Each of the three names may hold dashes too, and Ceph forgets a class with its last OSD.
Roles Roles::of_rule(const CrushMap& map, const std::string& name) {
  const std::string joined = name.substr(std::string_view(kCrushPrefix).size());
  const auto dash_from = [&](size_t start) { return joined.find('-', start); };
  Roles best;
  int most_known = -1;
  for (size_t first = dash_from(0); first != std::string::npos; first = dash_from(first + 1)) {
    if (!map.find_bucket(joined.substr(0, first))) continue;
    for (size_t second = dash_from(first + 1); second != std::string::npos;
         second = dash_from(second + 1)) {
      const Roles roles{joined.substr(0, first), joined.substr(first + 1, second - first - 1),
                        joined.substr(second + 1)};
      const int known = map.has_class(roles.primary_class) + map.has_class(roles.backup_class);
      if (known <= most_known) continue;
      best = roles;
      most_known = known;
    }
  }
  if (most_known >= 0) return best;
  throw Error(ENOENT, "the rule {} names no bucket of the CRUSH map; was its root renamed?", name);
}

}  // namespace tandem::tools

#include "tools/pool/second_parents.h"

#include <fmt/format.h>

#include <algorithm>

#include "tools/pool/roles.h"

namespace tandem::tools {
namespace {

// Each slot up to the farthest id costs the map 4 bytes.
constexpr int kLeastDistance = 1000;

bool is_hybrid_root(const CrushMap& map, int bucket) {
  const std::string name = map.item_name(bucket);
  return name.starts_with(Roles::kCrushPrefix) && map.find_rule(name);
}

bool is_ordinary(const CrushMap& map, int bucket) {
  return !map.is_shadow(bucket) && !is_hybrid_root(map, bucket);
}

// Ceph hands out the nearest free id, so the map must double before it gets this far.
int far_enough(const CrushMap& map) {
  int farthest = 0;
  for (const auto& [id, bucket] : map.buckets) {
    if (is_ordinary(map, id)) farthest = std::max(farthest, -id);
  }
  return std::max({kLeastDistance, 2 * static_cast<int>(map.buckets.size()), farthest + 1});
}

}  // namespace

int far_bucket_id(const CrushMap& map) {
  // Twice as far as needed, so that a growing map does not ask for another soon.
  int id = -2 * far_enough(map);
  while (map.buckets.contains(id)) --id;
  return id;
}

std::vector<int> near_roots(const CrushMap& map) {
  const int distance = far_enough(map);
  std::vector<int> found;
  for (const auto& [id, bucket] : map.buckets) {
    if (-id < distance && is_hybrid_root(map, id)) found.push_back(id);
  }
  return found;
}

void move_roots_away(CrushMap& map) {
  for (const int root : near_roots(map)) map.renumber_root(root, far_bucket_id(map));
}

std::vector<std::string> hosts_in_two_places(const CrushMap& map) {
  std::map<int, std::string> names;
  std::map<int, std::vector<int>> parents;
  for (const auto& [id, bucket] : map.buckets) {
    if (!is_ordinary(map, id)) continue;
    names[id] = map.item_name(id);
    for (const CrushMap::Item& item : bucket.items) parents[item.id].push_back(id);
  }
  const auto top_of = [&](int bucket) {
    for (auto up = parents.find(bucket); up != parents.end(); up = parents.find(bucket)) {
      bucket = up->second.front();
    }
    return bucket;
  };
  std::vector<std::string> problems;
  for (const auto& [id, name] : names) {
    const auto own = parents.find(id);
    if (own == parents.end()) continue;
    std::map<int, int> parent_under;
    for (const int parent : own->second) {
      const auto [other, first] = parent_under.emplace(top_of(parent), parent);
      if (first) continue;
      problems.push_back(fmt::format(
          "{0} is in both {1} and {2}, so other pools may put two copies on it: run 'ceph osd "
          "crush unlink {0} BUCKET' for the one that it has left",
          name, names.at(other->second), names.at(parent)));
    }
  }
  return problems;
}

}  // namespace tandem::tools

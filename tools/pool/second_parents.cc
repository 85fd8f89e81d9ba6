#include "tools/pool/second_parents.h"

#include <fmt/format.h>

#include <set>

#include "tools/pool/topology.h"

namespace tandem::tools {
namespace {

// Each slot up to the farthest id costs the map 4 bytes.
constexpr int kLeastDistance = 1000;

std::string name_of_bucket(const Json& bucket) { return bucket.at("name"); }

// Ceph keeps a copy of the hierarchy for each device class, and never takes those for parents.
bool is_shadow(const Json& bucket) { return name_of_bucket(bucket).find('~') != std::string::npos; }

bool is_hybrid_root(const CrushMap& map, const Json& bucket) {
  const std::string name = name_of_bucket(bucket);
  return name.starts_with(Roles::kCrushPrefix) && map.has_rule(name);
}

// Ceph hands out the nearest free id, so the map must double before it gets this far.
int far_enough(const CrushMap& map) {
  int farthest = 0;
  for (const Json& bucket : map.buckets()) {
    if (is_shadow(bucket) || is_hybrid_root(map, bucket)) continue;
    farthest = std::max(farthest, -bucket.at("id").get<int>());
  }
  return std::max({kLeastDistance, 2 * static_cast<int>(map.buckets().size()), farthest + 1});
}

std::vector<Json> near_root_buckets(const CrushMap& map) {
  const int distance = far_enough(map);
  std::vector<Json> found;
  for (const Json& bucket : map.buckets()) {
    if (is_hybrid_root(map, bucket) && -bucket.at("id").get<int>() < distance) {
      found.push_back(bucket);
    }
  }
  return found;
}

}  // namespace

std::vector<std::string> near_roots(const CrushMap& map) {
  std::vector<std::string> names;
  for (const Json& bucket : near_root_buckets(map)) names.push_back(name_of_bucket(bucket));
  return names;
}

void move_roots_away(Connection& cluster) {
  CrushMap map(cluster);
  const std::vector<Json> roots = near_root_buckets(map);
  if (roots.empty()) return;
  std::set<int> taken;
  for (const Json& bucket : map.buckets()) taken.insert(bucket.at("id").get<int>());
  // Twice as far as needed, so that a growing map does not ask for this again soon.
  int id = -2 * far_enough(map);
  for (const Json& root : roots) {
    while (!taken.insert(id).second) --id;
    map.renumber_root(root.at("id"), id);
  }
  map.store();
}

std::vector<std::string> hosts_in_two_places(const CrushMap& map) {
  std::map<int, std::string> names;
  std::map<int, std::vector<int>> parents;
  for (const Json& bucket : map.buckets()) {
    if (is_shadow(bucket) || is_hybrid_root(map, bucket)) continue;
    names[bucket.at("id")] = name_of_bucket(bucket);
    for (const Json& item : bucket.at("items")) parents[item.at("id")].push_back(bucket.at("id"));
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

#include "tools/pool/hybrid_rule.h"

#include "kv/base/error.h"
#include "tools/pool/second_parents.h"

namespace tandem::tools {
namespace {

constexpr int kFirstBucket = -1;
constexpr const char* kEmptyBucket = "tandem-empty";
constexpr int kTries = 250;
// With less of a class marked in, those tries could all meet OSDs that are out.
constexpr double kLeastShareIn = 0.1;

std::optional<int> class_root(const CrushMap& map, const Roles& roles, const std::string& name) {
  return map.find_bucket(roles.root + "~" + name);
}

bool needs_mixed_rule(const CrushMap& map, const Topology& topology) {
  const Roles& roles = topology.roles();
  return topology.classes_share_a_host() || map.find_bucket(roles.crush_name()) ||
         !class_root(map, roles, roles.primary_class) ||
         !class_root(map, roles, roles.backup_class);
}

}  // namespace

HybridRule::HybridRule(CrushMap& map, const Topology& topology)
    : map_(map),
      topology_(topology),
      roles_(topology.roles()),
      mixed_(needs_mixed_rule(map, topology)),
      primaries_in_(topology.share_in(roles_.primary_class)),
      backups_in_(topology.share_in(roles_.backup_class)) {
  const std::optional<int> existing = map_.find_rule(roles_.crush_name());
  const uint32_t rule = existing ? *existing : map_.add_rule(roles_.crush_name());
  move_roots_away(map_);
  const CrushMap::Step take_nothing{CrushMap::kTake, empty_bucket()};
  // Ceph's autoscaler reads only the first take, and so sees no overlap with other pools.
  std::vector<CrushMap::Step> steps{{CrushMap::kSetTries, kTries}, take_nothing};
  std::ranges::copy(choosing_steps(), std::back_inserter(steps));
  // The balancer knows no roles. It cannot fit a move to these steps, and leaves the pool alone.
  steps.insert(
      steps.end(),
      {take_nothing, {CrushMap::kChooseLeaves, 0, map_.type_named("host")}, {CrushMap::kEmit}});
  map_.rules[rule].steps = steps;
}

int HybridRule::empty_bucket() {
  if (const std::optional<int> id = map_.find_bucket(kEmptyBucket)) {
    if (map_.buckets.at(*id).items.empty()) return *id;
    throw Error(EINVAL, "the CRUSH bucket {} must stay empty: move its items away", kEmptyBucket);
  }
  int id = kFirstBucket - 1;
  while (map_.buckets.contains(id)) --id;
  map_.set_bucket(id, CrushMap::Bucket::straw2(map_.type_named("root"), {}));
  map_.item_names[id] = kEmptyBucket;
  return id;
}

int HybridRule::own_root() {
  const auto first = map_.buckets.find(kFirstBucket);
  if (first == map_.buckets.end() || !first->second.is_straw2() || first->second.items.empty() ||
      topology_.hosts().contains(kFirstBucket)) {
    throw Error(EINVAL, "the CRUSH bucket with the id -1 must be straw2, not empty, and no host");
  }
  std::vector<CrushMap::Item> hosts;
  for (const int host : topology_.hosts()) {
    if (!map_.buckets.at(host).is_straw2()) {
      throw Error(EINVAL, "the host {} needs 'ceph osd crush set-all-straw-buckets-to-straw2'",
                  map_.item_name(host));
    }
    hosts.push_back({host, map_.buckets.at(host).weight()});
  }
  const int id = map_.find_bucket(roles_.crush_name()).value_or(far_bucket_id(map_));
  map_.set_bucket(id, CrushMap::Bucket::straw2(map_.type_named("root"), hosts));
  map_.item_names[id] = roles_.crush_name();
  return id;
}

std::vector<CrushMap::Step> HybridRule::choosing_steps() {
  std::vector<CrushMap::Step> steps;
  // A count of 0 asks for as many as the pool has copies.
  const auto choose = [&](int root, int count) {
    roots_.push_back(root);
    steps.insert(steps.end(), {{CrushMap::kTake, root},
                               {CrushMap::kChooseLeaves, count, map_.type_named("host")},
                               {CrushMap::kEmit}});
  };
  if (mixed_) {
    choose(own_root(), 0);
    return steps;
  }
  choose(class_root(map_, roles_, roles_.primary_class).value_or(0), 1);
  choose(class_root(map_, roles_, roles_.backup_class).value_or(0), 0);
  // Ceph makes the classes' trees and their weights anew from this one, time and again.
  roots_.push_back(map_.find_bucket(roles_.root).value_or(0));
  return steps;
}

OsdWeights HybridRule::weights_of(int64_t pool) const {
  OsdWeights weights;
  for (const auto& [id, osd] : topology_.osds()) weights[id] = osd.weight;
  const auto set = map_.weight_sets.find(pool);
  if (set == map_.weight_sets.end()) return weights;
  for (const int host : topology_.hosts()) {
    const auto own = set->second.find(host);
    const std::vector<CrushMap::Item>& items = map_.buckets.at(host).items;
    if (own == set->second.end() || own->second.weights.empty()) continue;
    for (size_t i = 0; i < items.size(); ++i) {
      if (items[i].id < 0) continue;
      const bool primary = map_.class_of(items[i].id) == roles_.primary_class;
      const auto& row = primary ? own->second.weights.front() : own->second.weights.back();
      const uint64_t kept = i < row.size() ? row[i] : 0;
      // Evening out never goes further, so any other weight is from before a change.
      if (2 * kept >= items[i].weight && kept <= uint64_t{2} * items[i].weight) {
        weights[items[i].id] = kept;
      }
    }
  }
  return weights;
}

std::vector<uint32_t> HybridRule::by_position(int id, const OsdWeights& weights) const {
  const Topology::Osd& osd = topology_.osds().at(id);
  const bool primary = osd.device_class == roles_.primary_class;
  const bool backup = osd.device_class == roles_.backup_class;
  const bool shunned = !osd.in && (primary ? primaries_in_ : backups_in_) < kLeastShareIn;
  const uint32_t weight = shunned ? 0 : weights.at(id);
  if (!mixed_) return {weight};
  // CRUSH chooses no later copy before it has a first one.
  const bool first = primaries_in_ > 0 ? primary : backup;
  return {first ? weight : 0, backup ? weight : 0};
}

std::vector<uint32_t> HybridRule::fill(int bucket, const OsdWeights& weights,
                                       WeightSet& set) const {
  std::vector<uint32_t> sums(mixed_ ? 2 : 1);
  CrushMap::Weights rows(sums.size());
  for (const CrushMap::Item& item : map_.buckets.at(bucket).items) {
    const auto own = item.id < 0 ? fill(item.id, weights, set) : by_position(item.id, weights);
    for (size_t position = 0; position < sums.size(); ++position) {
      rows[position].push_back(own[position]);
      sums[position] += own[position];
    }
  }
  if (map_.buckets.at(bucket).is_straw2()) set[bucket].weights = rows;
  return sums;
}

void HybridRule::set_weights(int64_t pool, const OsdWeights& weights) {
  WeightSet& set = map_.weight_sets[pool];
  for (const int root : roots_) fill(root, weights, set);
  if (!mixed_) return;
  // A monitor overruns its heap when it makes a bucket, as for a new host, while the first bucket
  // of a weight set has several positions.
  std::vector<uint32_t> row;
  for (const CrushMap::Item& item : map_.buckets.at(kFirstBucket).items) row.push_back(item.weight);
  // The rule never reads that row, so the monitor's own changes to it may stand.
  CrushMap::Weights& rows = set[kFirstBucket].weights;
  if (rows.size() != 1 || rows[0].size() != row.size()) rows = {row};
}

std::map<std::string, std::vector<Json>> hybrid_pools(const ClusterMaps& maps) {
  std::map<std::string, std::vector<Json>> pools;
  for (const Json& pool : maps.osd_map().at("pools")) {
    const std::string rule = maps.crush.rule_name(pool.at("crush_rule"));
    if (rule.starts_with(Roles::kCrushPrefix) && pool.at("type") == 1) pools[rule].push_back(pool);
  }
  return pools;
}

void align_rule(ClusterMaps& maps, const Roles& roles) {
  const Topology topology(maps, roles);
  HybridRule rule(maps.crush, topology);
  auto pools = hybrid_pools(maps);
  for (const Json& pool : pools[roles.crush_name()]) {
    rule.set_weights(pool.at("pool"), rule.weights_of(pool.at("pool")));
  }
}

}  // namespace tandem::tools

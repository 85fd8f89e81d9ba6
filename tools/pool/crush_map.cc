#include "tools/pool/crush_map.h"

namespace tandem::tools {

CrushMap::CrushMap(Connection& cluster)
    : cluster_(cluster),
      version_(cluster.ask_monitor({{"prefix", "osd dump"}}).at("crush_version")),
      dump_(cluster.ask_monitor({{"prefix", "osd crush dump"}})),
      encoding_(CrushEncoding::decode(cluster.ask_monitor_raw({{"prefix", "osd getcrushmap"}}))) {}

std::string CrushMap::rule_name(int rule) const {
  for (const Json& one : dump_.at("rules")) {
    if (one.at("rule_id") == rule) return one.at("rule_name");
  }
  return {};
}

bool CrushMap::has_rule(const std::string& name) const {
  return std::ranges::any_of(dump_.at("rules"),
                             [&](const Json& rule) { return rule.at("rule_name") == name; });
}

CrushMap::Weights CrushMap::weights(int64_t pool, int bucket) const {
  const auto set = encoding_.weight_sets.find(pool);
  if (set == encoding_.weight_sets.end() || !set->second.contains(bucket)) return {};
  return set->second.at(bucket).weights;
}

void CrushMap::set_weights(int64_t pool, int bucket, Weights weights) {
  encoding_.weight_sets[pool][bucket].weights = std::move(weights);
}

void CrushMap::store() const {
  cluster_.ask_monitor_raw({{"prefix", "osd setcrushmap"}, {"prior_version", version_}},
                           encoding_.encode());
}

}  // namespace tandem::tools

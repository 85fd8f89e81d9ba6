#include "tools/pool/weight_plan.h"

#include <numeric>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

constexpr int kFirstBucket = -1;

// Empty if it holds none of the topology's OSDs.
CrushMap::Weights weights_in_host(const Json& bucket, const Topology& topology) {
  CrushMap::Weights weights(2);
  bool known = false;
  for (const Json& item : bucket.at("items")) {
    const auto osd = topology.osds().find(item.at("id"));
    const bool here =
        osd != topology.osds().end() && osd->second.host == bucket.at("name").get<std::string>();
    const std::string device_class = here ? osd->second.device_class : "";
    const uint32_t weight = item.at("weight");
    weights[0].push_back(device_class == topology.roles().primary_class ? weight : 0);
    weights[1].push_back(device_class == topology.roles().backup_class ? weight : 0);
    known |= here;
  }
  return known ? weights : CrushMap::Weights{};
}

}  // namespace

WeightPlan::WeightPlan(const CrushMap& map, const Topology& topology) {
  Json root;
  std::map<int, std::string> hosts;
  for (const Json& bucket : map.buckets()) {
    const int id = bucket.at("id");
    if (bucket.at("name") == topology.roles().crush_name()) {
      root = bucket;
    } else if (CrushMap::Weights weights = weights_in_host(bucket, topology); !weights.empty()) {
      hosts[id] = bucket.at("name");
      if (bucket.at("alg") != "straw2") {
        throw Error(EINVAL, "the host {} needs 'ceph osd crush set-all-straw-buckets-to-straw2'",
                    hosts[id]);
      }
      buckets_[id] = std::move(weights);
    } else if (id == kFirstBucket && bucket.at("alg") == "straw2") {
      first_.resize(1);
      for (const Json& item : bucket.at("items")) first_[0].push_back(item.at("weight"));
    }
  }
  if (first_.empty())
    throw Error(EINVAL, "the CRUSH bucket with the id -1 must be straw2, and no host");

  if (!root.is_null()) {
    CrushMap::Weights sums(2);
    for (const Json& item : root.at("items")) {
      const int host = item.at("id");
      const bool known = hosts.erase(host) > 0;
      for (size_t position = 0; position < sums.size(); ++position) {
        const auto weights = known ? buckets_[host][position] : std::vector<uint32_t>{};
        sums[position].push_back(std::reduce(weights.begin(), weights.end()));
      }
    }
    buckets_[root.at("id")] = sums;
  }
  for (const auto& [id, name] : hosts) unlinked_.push_back(name);
}

bool WeightPlan::holds_for(int64_t pool, const CrushMap& map) const {
  return unlinked_.empty() && map.weights(pool, kFirstBucket).size() == 1 &&
         std::ranges::all_of(buckets_, [&](const auto& bucket) {
           return map.weights(pool, bucket.first) == bucket.second;
         });
}

void WeightPlan::apply(int64_t pool, CrushMap& map) const {
  map.set_weights(pool, kFirstBucket, first_);
  for (const auto& [id, weights] : buckets_) map.set_weights(pool, id, weights);
}

}  // namespace tandem::tools

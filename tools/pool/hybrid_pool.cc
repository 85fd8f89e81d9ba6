#include "tools/pool/hybrid_pool.h"

#include <rbd/librbd.h>

#include <cmath>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "tools/system/interrupt.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

// CRUSH keeps weights in 16.16 fixed point.
constexpr double kWeightUnit = 1.0 / 65536;

void check_request(Connection& cluster, const PoolRequest& request, const Topology& topology) {
  const Json pools = cluster.ask_monitor({{"prefix", "osd pool ls"}});
  if (std::find(pools.begin(), pools.end(), request.name) != pools.end()) {
    throw Error(EEXIST, "the pool '{}' exists", request.name);
  }
  if (const std::optional<PoolRequest::Striping>& striping = request.striping;
      striping && (striping->unit_bytes < kBlockBytes || 4 * kMiB % striping->unit_bytes != 0)) {
    throw Error(EINVAL, "the stripe unit must be a power of two from 4K to 4M");
  }
  for (const std::string& obstacle :
       {topology.obstacle(request.copies), balancer_obstacle(cluster, request.name)}) {
    if (!obstacle.empty()) throw Error(EINVAL, "{}", obstacle);
  }
}

void set_striping(Connection& cluster, const std::string& pool, PoolRequest::Striping striping) {
  rados_ioctx_t context = nullptr;
  check_ceph(rados_ioctx_create(cluster.handle(), pool.c_str(), &context), "cannot open the pool");
  const std::unique_ptr<void, decltype(&rados_ioctx_destroy)> owner(context, rados_ioctx_destroy);
  for (const auto& [option, value] :
       {std::pair{"conf_rbd_default_stripe_unit", striping.unit_bytes},
        {"conf_rbd_default_stripe_count", striping.count}}) {
    check_ceph(rbd_pool_metadata_set(context, option, std::to_string(value).c_str()),
               "cannot set the pool's striping");
  }
}

// For each OSD, its weight at each position.
std::map<int, std::vector<double>> weight_set_of(const Json& crush, const Json& pool) {
  std::map<int, Json> items;
  for (const Json& bucket : crush.at("buckets")) items[bucket.at("id")] = bucket.at("items");
  std::map<int, std::vector<double>> weights;
  for (const Json& entry : crush.at("choose_args").value(pool.at("pool").dump(), Json::array())) {
    const Json& members = items.at(entry.at("bucket_id"));
    for (size_t i = 0; i < members.size(); ++i) {
      // An OSD is also in the shadow bucket of its class, which the rule does not use.
      const auto [place, is_new] = weights.try_emplace(members[i].at("id"));
      if (!is_new) continue;
      for (const Json& position : entry.value("weight_set", Json::array())) {
        place->second.push_back(position.at(i));
      }
    }
  }
  return weights;
}

}  // namespace

Json pool_entry(Connection& cluster, const std::string& name) {
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  for (const Json& pool : map.at("pools")) {
    if (pool.at("pool_name") != name) continue;
    if (pool.at("type") != 1) throw Error(EINVAL, "the pool '{}' is erasure-coded", name);
    return pool;
  }
  throw Error(ENOENT, "there is no pool '{}'", name);
}

bool has_weight_set(Connection& cluster, const Json& pool) {
  return cluster.ask_monitor({{"prefix", "osd crush weight-set dump"}})
      .contains(pool.at("pool").dump());
}

std::vector<int> misweighted_osds(Connection& cluster, const Json& pool, const Topology& topology) {
  auto weights = weight_set_of(cluster.ask_monitor({{"prefix", "osd crush dump"}}), pool);
  std::vector<int> found;
  for (const auto& [id, osd] : topology.osds()) {
    const auto close = [](double a, double b) {
      return std::abs(a - b) < 1.5 * kWeightUnit && (a == 0) == (b == 0);
    };
    const std::vector<double>& held = weights[id];
    if (held.size() < 2 ||
        !std::ranges::equal(held, topology.weights_of(osd, held.size()), close)) {
      found.push_back(id);
    }
  }
  return found;
}

std::string balancer_obstacle(Connection& cluster, const std::string& name) {
  const Json status = cluster.ask_manager({{"prefix", "balancer status"}});
  if (!status.at("active") || status.at("mode") != "upmap") return {};
  const Json pools = cluster.ask_manager({{"prefix", "balancer pool ls"}});
  if (!pools.empty() && std::find(pools.begin(), pools.end(), name) == pools.end()) return {};
  return "Ceph's balancer would move the pool's primaries to HDDs. Keep it to the other pools with "
         "'ceph balancer pool add OTHER...', or stop it with 'ceph balancer off'";
}

size_t update_hybrid_pool(Connection& cluster, const std::string& name, const Roles& roles) {
  const Json pool = pool_entry(cluster, name);
  if (!has_weight_set(cluster, pool)) {
    throw Error(EINVAL, "the pool '{}' was not made by 'tandem pool create'", name);
  }
  const Topology topology(cluster, roles);
  if (const std::string obstacle = topology.obstacle(pool.at("size")); !obstacle.empty()) {
    throw Error(EINVAL, "{}", obstacle);
  }
  const auto held = weight_set_of(cluster.ask_monitor({{"prefix", "osd crush dump"}}), pool);
  const std::vector<int> osds = misweighted_osds(cluster, pool, topology);
  for (const int id : osds) {
    std::vector<double> weights = topology.weights_of(topology.osds().at(id), held.at(id).size());
    // The monitor rounds down.
    for (double& weight : weights) weight += weight > 0 ? kWeightUnit / 2 : 0;
    cluster.ask_monitor({{"prefix", "osd crush weight-set reweight"},
                         {"pool", name},
                         {"item", fmt::format("osd.{}", id)},
                         {"weight", weights}});
    check_interrupt();
  }
  return osds.size();
}

void create_hybrid_pool(Connection& cluster, const PoolRequest& request) {
  const Topology topology(cluster, request.roles);
  check_request(cluster, request, topology);
  const std::string& name = request.name;
  const std::string rule = "tandem-" + request.roles.root;
  cluster.ask_monitor({{"prefix", "osd crush rule create-replicated"},
                       {"name", rule},
                       {"root", request.roles.root},
                       {"type", "host"}});
  // The autoscaler would size it by the capacity of all OSDs.
  cluster.ask_monitor({{"prefix", "osd pool create"},
                       {"pool", name},
                       {"pg_num", request.pgs.value_or(topology.usual_pgs(request.copies))},
                       {"pool_type", "replicated"},
                       {"rule", rule},
                       {"size", request.copies},
                       {"autoscale_mode", "off"}});
  Rollback rollback;
  rollback.add("remove the unfinished pool " + name, [&] {
    cluster.ask_monitor({{"prefix", "osd pool rm"},
                         {"pool", name},
                         {"pool2", name},
                         {"yes_i_really_really_mean_it", true}});
  });
  cluster.ask_monitor(
      {{"prefix", "osd crush weight-set create"}, {"pool", name}, {"mode", "positional"}});
  update_hybrid_pool(cluster, name, request.roles);
  cluster.ask_monitor({{"prefix", "osd pool application enable"}, {"pool", name}, {"app", "rbd"}});
  if (request.striping) set_striping(cluster, name, *request.striping);
  rollback.commit();
}

}  // namespace tandem::tools

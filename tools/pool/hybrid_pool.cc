#include "tools/pool/hybrid_pool.h"

#include <rbd/librbd.h>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "tools/pool/second_parents.h"
#include "tools/pool/weight_plan.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

// Whether an earlier run has made the pool, and ended before it enabled it for RBD.
bool is_unfinished(Connection& cluster, const PoolRequest& request) {
  const Json pools = cluster.ask_monitor({{"prefix", "osd pool ls"}});
  if (std::find(pools.begin(), pools.end(), request.name) == pools.end()) return false;
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  for (const Json& pool : map.at("pools")) {
    if (pool.at("pool_name") != request.name || !pool.at("application_metadata").empty() ||
        CrushMap(cluster).rule_name(pool.at("crush_rule")) != request.roles.crush_name()) {
      continue;
    }
    if (pool.at("size") == request.copies) return true;
    throw Error(EEXIST,
                "the pool '{}' exists and is unfinished, but has {} copies: give --copies {}",
                request.name, pool.at("size").dump(), pool.at("size").dump());
  }
  throw Error(EEXIST, "the pool '{}' exists", request.name);
}

void check_request(Connection& cluster, const PoolRequest& request, const Topology& topology) {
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

// For all pools with the rule, since they share its root. Returns the hosts that are not in that.
std::vector<std::string> store_weights(Connection& cluster, const Topology& topology) {
  CrushMap map(cluster);
  const WeightPlan plan(map, topology);
  const Json osd_map = cluster.ask_monitor({{"prefix", "osd dump"}});
  bool changed = false;
  for (const Json& pool : osd_map.at("pools")) {
    if (map.rule_name(pool.at("crush_rule")) != topology.roles().crush_name() ||
        plan.holds_for(pool.at("pool"), map)) {
      continue;
    }
    plan.apply(pool.at("pool"), map);
    changed = true;
  }
  if (changed) map.store();
  return plan.unlinked_hosts();
}

// A host gets its weights before it is linked, and the root gets its own afterwards.
void place_hosts(Connection& cluster, const Topology& topology) {
  move_roots_away(cluster);
  for (const std::string& host : store_weights(cluster, topology)) {
    cluster.ask_monitor({{"prefix", "osd crush link"},
                         {"name", host},
                         {"args", {"root=" + topology.roles().crush_name()}}});
  }
  store_weights(cluster, topology);
}

void make_pool(Connection& cluster, const PoolRequest& request, const Topology& topology) {
  // The autoscaler would size it by the capacity of all OSDs.
  cluster.ask_monitor({{"prefix", "osd pool create"},
                       {"pool", request.name},
                       {"pg_num", request.pgs.value_or(topology.usual_pgs(request.copies))},
                       {"pool_type", "replicated"},
                       {"rule", request.roles.crush_name()},
                       {"size", request.copies},
                       {"autoscale_mode", "off"}});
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

std::string balancer_obstacle(Connection& cluster, const std::string& name) {
  const Json manager = cluster.ask_monitor({{"prefix", "mgr dump"}});
  for (const Json& module : manager.at("available_modules")) {
    // Debian 13's manager cannot load it.
    if (module.at("name") == "balancer" && !module.at("can_run")) return {};
  }
  const Json status = cluster.ask_manager({{"prefix", "balancer status"}});
  // The pool's own weight set hides the one that crush-compat changes.
  if (!status.at("active") || status.at("mode") == "none" || status.at("mode") == "crush-compat") {
    return {};
  }
  const Json pools = cluster.ask_manager({{"prefix", "balancer pool ls"}});
  if (!pools.empty() && std::find(pools.begin(), pools.end(), name) == pools.end()) return {};
  return "Ceph's balancer would move the pool's primaries to HDDs. Keep it to the other pools with "
         "'ceph balancer pool add OTHER...', or stop it with 'ceph balancer off'";
}

void update_hybrid_pool(Connection& cluster, const std::string& name, const Roles& roles) {
  const Json pool = pool_entry(cluster, name);
  if (const std::string rule = CrushMap(cluster).rule_name(pool.at("crush_rule"));
      rule != roles.crush_name()) {
    throw Error(EINVAL,
                "the pool '{}' has the rule {}, and not {} as 'tandem pool create' makes it", name,
                rule, roles.crush_name());
  }
  const Topology topology(cluster, roles);
  if (const std::string obstacle = topology.obstacle(pool.at("size")); !obstacle.empty()) {
    throw Error(EINVAL, "{}", obstacle);
  }
  place_hosts(cluster, topology);
}

void create_hybrid_pool(Connection& cluster, const PoolRequest& request) {
  const Topology topology(cluster, request.roles);
  const bool unfinished = is_unfinished(cluster, request);
  check_request(cluster, request, topology);
  const WeightPlan possible{CrushMap(cluster), topology};
  const std::string& name = request.name;
  const std::string rule = request.roles.crush_name();
  cluster.ask_monitor({{"prefix", "osd crush add-bucket"}, {"name", rule}, {"type", "root"}});
  cluster.ask_monitor({{"prefix", "osd crush rule create-replicated"},
                       {"name", rule},
                       {"root", rule},
                       {"type", "host"}});
  place_hosts(cluster, topology);
  check_interrupt();
  // Monitors do not let a pool be removed by default, so a failure is not rolled back.
  try {
    if (!unfinished) make_pool(cluster, request, topology);
    store_weights(cluster, topology);
    if (request.striping) set_striping(cluster, name, *request.striping);
    cluster.ask_monitor(
        {{"prefix", "osd pool application enable"}, {"pool", name}, {"app", "rbd"}});
  } catch (const Error& error) {
    throw Error(error.code(), "{}. Run the command again to finish the pool", error.what());
  }
}

}  // namespace tandem::tools

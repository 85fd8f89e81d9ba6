#include "tools/pool/hybrid_pool.h"

#include <fmt/core.h>
#include <rbd/librbd.h>

#include <algorithm>
#include <bit>
#include <set>
#include <thread>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "tools/pool/evening.h"
#include "tools/pool/manager.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

constexpr std::chrono::minutes kOsdStartLimit{3};

// Whether an earlier run has made the pool, and ended before it enabled it for RBD.
bool is_unfinished(const ClusterMaps& maps, const PoolRequest& request) {
  for (const Json& pool : maps.osd_map().at("pools")) {
    if (pool.at("pool_name") != request.name) continue;
    if (!pool.at("application_metadata").empty() ||
        maps.crush.rule_name(pool.at("crush_rule")) != request.roles.crush_name()) {
      throw Error(EEXIST, "the pool '{}' exists", request.name);
    }
    if (pool.at("size") == request.copies) return true;
    throw Error(EEXIST,
                "the pool '{}' exists and is unfinished, but has {} copies: give --copies {}",
                request.name, pool.at("size").dump(), pool.at("size").dump());
  }
  return false;
}

// An OSD enters the CRUSH map when it first starts.
bool has_osds_to_come(const ClusterMaps& maps) {
  std::set<int> placed;
  for (const auto& [id, bucket] : maps.crush.buckets) {
    for (const CrushMap::Item& item : bucket.items) placed.insert(item.id);
  }
  return std::ranges::any_of(maps.osd_map().at("osds"), [&](const Json& osd) {
    const std::set<std::string> state = osd.at("state");
    return state.contains("new") && !placed.contains(osd.at("osd"));
  });
}

// `tandem activate` returns before its OSDs have started, and this is the next command.
void await_needed_osds(Connection& cluster, const PoolRequest& request) {
  const auto settled = [&] {
    const ClusterMaps maps(cluster);
    return !has_osds_to_come(maps) ||
           Topology(maps, request.roles).obstacle(request.copies).empty();
  };
  if (settled()) return;
  fmt::print(stderr, "Waiting for the new OSDs to start\n");
  const auto deadline = std::chrono::steady_clock::now() + kOsdStartLimit;
  do {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    check_interrupt();
  } while (!settled() && std::chrono::steady_clock::now() < deadline);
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

// Its data is yet to come, so the pool is evened out in one go.
void weigh_new_pool(Connection& cluster, const PoolRequest& request) {
  change_maps(cluster, [&](ClusterMaps& maps) { align_rule(maps, request.roles); });
  change_maps(cluster, [&](ClusterMaps& maps) {
    even_out(maps, request.roles, maps.pool(request.name), /*movable=*/1);
  });
}

void make_pool(Connection& cluster, const PoolRequest& request, const ClusterMaps& maps) {
  const size_t sharers = hybrid_pools(maps)[request.roles.crush_name()].size() + 1;
  const uint32_t usual = Topology(maps, request.roles).usual_pgs(request.copies);
  const uint32_t share = std::bit_floor(std::max<size_t>(usual / sharers, 8));
  cluster.ask_monitor({{"prefix", "osd pool create"},
                       {"pool", request.name},
                       {"pg_num", request.pgs.value_or(share)},
                       {"pool_type", "replicated"},
                       {"rule", request.roles.crush_name()},
                       {"size", request.copies},
                       {"autoscale_mode", request.pgs ? "off" : "on"}});
}

}  // namespace

void update_hybrid_pool(Connection& cluster, const std::string& name, const Roles& roles) {
  change_maps(cluster, [&](ClusterMaps& maps) {
    const std::string rule = maps.crush.rule_name(maps.pool(name).at("crush_rule"));
    if (rule != roles.crush_name()) {
      throw Error(EINVAL,
                  "the pool '{}' has the rule {}, and not {} as 'tandem pool create' makes it",
                  name, rule, roles.crush_name());
    }
    align_rule(maps, roles);
  });
}

void create_hybrid_pool(Connection& cluster, const PoolRequest& request) {
  await_needed_osds(cluster, request);
  const ClusterMaps before(cluster);
  const Topology topology(before, request.roles);
  const bool unfinished = is_unfinished(before, request);
  check_request(cluster, request, topology);
  change_maps(cluster, [&](ClusterMaps& maps) { align_rule(maps, request.roles); });
  check_interrupt();
  // Monitors do not let a pool be removed by default, so a failure is not rolled back.
  try {
    if (!unfinished) make_pool(cluster, request, before);
    weigh_new_pool(cluster, request);
    if (request.striping) set_striping(cluster, request.name, *request.striping);
    cluster.ask_monitor(
        {{"prefix", "osd pool application enable"}, {"pool", request.name}, {"app", "rbd"}});
  } catch (const Error& error) {
    throw Error(error.code(), "{}. Run the command again to finish the pool", error.what());
  }
}

}  // namespace tandem::tools

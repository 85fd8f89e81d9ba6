#include "tools/pool/keeper.h"

#include <fmt/format.h>

#include <bit>
#include <span>
#include <thread>

#include "kv/base/crc32c.h"
#include "kv/base/error.h"
#include "tools/pool/evening.h"
#include "tools/pool/manager.h"
#include "tools/pool/pool_notes.h"
#include "tools/pool/quota.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

// The same as Ceph's balancer and autoscaler leave misplaced by default.
constexpr double kMovableAtOnce = 0.05;
// The placement for which no shift has helped, so that the search is not made in each pass.
constexpr const char* kEvenedNote = "tandem_evened";
constexpr std::chrono::seconds kRoundInterval{20};

bool is_at_rest(const ClusterMaps& maps, const Json& pool) {
  const std::string prefix = pool.at("pool").dump() + ".";
  const Json& target = pool.at("pg_num_target");
  const Json& osds = maps.osd_map().at("osds");
  return pool.at("pg_num") == target && pool.at("pg_placement_num") == target &&
         std::ranges::none_of(
             osds, [](const Json& osd) { return osd.at("weight") > 0 && osd.at("up") == 0; }) &&
         std::ranges::none_of(maps.osd_map().at("pg_temp"), [&](const Json& moving) {
           return moving.at("pgid").get<std::string>().starts_with(prefix);
         });
}

// Ceph's autoscaler skips a hybrid pool. PGs are only added, when each could be split in four.
void add_pgs(Connection& cluster, const Topology& topology, const Json& pool, size_t sharers) {
  const uint32_t due = std::bit_floor(topology.usual_pgs(pool.at("size")) / sharers);
  if (pool.at("pg_autoscale_mode") != "on" || due / 4 < pool.at("pg_num_target")) return;
  cluster.ask_monitor({{"prefix", "osd pool set"},
                       {"pool", pool.at("pool_name")},
                       {"var", "pg_num"},
                       {"val", std::to_string(due)}});
}

void keep_even(Connection& cluster, ClusterMaps maps, const Roles& roles, const Json& pool,
               const Placements& placements) {
  const std::string fingerprint = std::to_string(crc32c(Json(placements).dump()));
  if (pool_note(pool, kEvenedNote) == fingerprint) return;
  if (even_out(maps, roles, pool, kMovableAtOnce)) {
    maps.store();
  } else {
    set_pool_note(cluster, pool, kEvenedNote, fingerprint);
  }
}

// `may_move` is false while an earlier change may not have shown its effect yet.
PoolAudit keep_pool(Connection& cluster, const std::string& name, bool may_move) {
  const ClusterMaps maps(cluster);
  const Json& pool = maps.pool(name);
  const std::string rule = maps.crush.rule_name(pool.at("crush_rule"));
  const Roles roles = Roles::of_rule(maps.crush, rule);
  const Placements placements = maps.placements(pool);
  PoolAudit audit = audit_pool(cluster, maps, pool, roles, placements);
  try {
    keep_quota(cluster, maps, pool, placements);
    if (may_move && audit.problems.empty() && is_at_rest(maps, pool)) {
      add_pgs(cluster, Topology(maps, roles), pool, hybrid_pools(maps).at(rule).size());
      keep_even(cluster, maps, roles, pool, placements);
    }
  } catch (const Error& error) {
    // The manager is starting, or somebody else was first. The next pass will do it.
    if (error.code() != EAGAIN) audit.problems.emplace_back(error.what());
  }
  return audit;
}

void print_news(const std::vector<KeptPool>& pools, std::set<std::string>& known) {
  std::set<std::string> now;
  for (const KeptPool& pool : pools) {
    for (const std::string& problem : pool.audit.problems) now.insert(pool.name + ": " + problem);
  }
  for (const std::string& line : now) {
    if (!known.contains(line)) fmt::print(stderr, "{}\n", line);
  }
  known = now;
}

// Returns early when the OSD map changes.
void await_round(Connection& cluster, const Json& epoch) {
  for (auto left = kRoundInterval; left.count() > 0; left -= std::chrono::seconds(2)) {
    std::this_thread::sleep_for(std::chrono::seconds(2));
    check_interrupt();
    if (cluster.ask_monitor({{"prefix", "osd stat"}}).at("epoch") != epoch) return;
  }
}

}  // namespace

std::vector<KeptPool> keep_pools(Connection& cluster) {
  std::vector<KeptPool> kept;
  for (const auto& entry : hybrid_pools(ClusterMaps(cluster))) {
    const size_t first = kept.size();
    for (const Json& pool : entry.second) kept.push_back({pool.at("pool_name")});
    try {
      const bool changed = change_maps(cluster, [&](ClusterMaps& maps) {
        align_rule(maps, Roles::of_rule(maps.crush, entry.first));
      });
      for (KeptPool& pool : std::span(kept).subspan(first)) {
        pool.audit = keep_pool(cluster, pool.name, !changed);
      }
    } catch (const Error& error) {
      if (error.code() == EINTR) throw;
      for (KeptPool& pool : std::span(kept).subspan(first)) {
        pool.audit.problems.emplace_back(error.what());
      }
    }
  }
  return kept;
}

void watch_pools(const std::string& client) {
  Connection cluster({}, client);
  catch_interrupts();
  std::set<std::string> known;
  for (;;) {
    const Json epoch = cluster.ask_monitor({{"prefix", "osd stat"}}).at("epoch");
    if (!module_keeps_pools(cluster)) print_news(keep_pools(cluster), known);
    await_round(cluster, epoch);
  }
}

}  // namespace tandem::tools

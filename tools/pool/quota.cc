#include "tools/pool/quota.h"

#include <fmt/format.h>

#include <algorithm>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "tools/pool/manager.h"
#include "tools/pool/pool_notes.h"

namespace tandem::tools {
namespace {

// Lists the quotas that we have set: the last, and the one before in case that failed.
constexpr const char* kQuotaNote = "tandem_quota";
// Each change costs an epoch of the OSD map.
constexpr double kLeastChange = 0.02;

bool quota_is_ours(const Json& pool) {
  const std::string note = pool_note(pool, kQuotaNote);
  if (!can_hold_notes(pool) || note == "off") return false;
  const uint64_t quota = pool.at("quota_max_bytes");
  return quota == 0 || ("," + note + ",").find(fmt::format(",{},", quota)) != std::string::npos;
}

// Nothing if none of its OSDs has reported.
std::optional<double> room_bytes(Connection& cluster, const ClusterMaps& maps,
                                 const Placements& placements) {
  std::map<int, double> shares;
  for (const auto& [pg, osds] : placements) {
    for (const int osd : osds) shares[osd] += 1.0 / static_cast<double>(placements.size());
  }
  const double kept_free = 1 - maps.osd_map().at("full_ratio").get<double>();
  std::optional<double> room;
  const Json usage = ask_manager_through_monitor(cluster, "osd df");
  for (const Json& osd : usage.at("nodes")) {
    const auto share = shares.find(osd.at("id"));
    const double size = osd.at("kb");
    if (share == shares.end() || size == 0) continue;
    const double free = std::max(osd.at("kb_avail").get<double>() - kept_free * size, 0.0);
    const double fits = free * kKiB / share->second;
    room = std::min(room.value_or(fits), fits);
  }
  return room;
}

Json ask_quota(Connection& cluster, const Json& pool) {
  return cluster.ask_monitor({{"prefix", "osd pool get-quota"}, {"pool", pool.at("pool_name")}});
}

bool has_unknown_pgs(Connection& cluster) {
  const Json status = cluster.ask_monitor({{"prefix", "status"}});
  return std::ranges::any_of(status.at("pgmap").at("pgs_by_state"), [](const Json& state) {
    return state.at("state_name").get<std::string>().find("unknown") != std::string::npos;
  });
}

// What Ceph holds against the quota: the sizes of the objects, holes included. Nothing while a PG
// has not told the manager of its own.
std::optional<double> counted_bytes(Connection& cluster, const Json& pool) {
  if (has_unknown_pgs(cluster)) return {};
  try {
    const Json quota = ask_quota(cluster, pool);
    if (has_unknown_pgs(cluster)) return {};
    return quota.at("current_num_bytes").get<double>();
  } catch (const Error& error) {
    if (error.code() != ENOENT) throw;
    return {};
  }
}

}  // namespace

void keep_quota(Connection& cluster, const ClusterMaps& maps, const Json& pool,
                const Placements& placements) {
  if (!quota_is_ours(pool)) return;
  const std::optional<double> room = room_bytes(cluster, maps, placements);
  const std::optional<double> counted = counted_bytes(cluster, pool);
  if (!room || !counted) return;
  const double quota = pool.at("quota_max_bytes");
  const double wanted = std::max<double>(*counted + *room, kMiB);
  // The less room is left, the sooner it is raised, so that it never blocks a write that fits.
  if (quota > wanted - kLeastChange * *room - kMiB && quota < wanted * (1 + kLeastChange) &&
      quota != 0) {
    return;
  }
  const std::string bytes = std::to_string(static_cast<uint64_t>(wanted));
  set_pool_note(cluster, pool, kQuotaNote, bytes + "," + pool.at("quota_max_bytes").dump());
  // The operator may have set one during this pass.
  if (ask_quota(cluster, pool).at("quota_max_bytes") != pool.at("quota_max_bytes")) return;
  cluster.ask_monitor({{"prefix", "osd pool set-quota"},
                       {"pool", pool.at("pool_name")},
                       {"field", "max_bytes"},
                       {"val", bytes}});
}

}  // namespace tandem::tools

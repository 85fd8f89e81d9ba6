#include "tools/pool/audit.h"

#include <fmt/format.h>

#include "kv/base/error.h"
#include "tools/pool/hybrid_rule.h"
#include "tools/pool/manager.h"
#include "tools/pool/second_parents.h"

namespace tandem::tools {
namespace {

bool is_aligned(const ClusterMaps& maps, const Roles& roles) {
  ClusterMaps aligned = maps;
  align_rule(aligned, roles);
  return aligned.crush.encode() == maps.crush.encode();
}

void judge(const std::string& pg, const std::vector<int>& osds, size_t copies,
           const Topology& topology, PoolAudit& audit) {
  std::set<std::string> hosts;
  bool wrong_backup = false;
  for (size_t i = 0; i < osds.size(); ++i) {
    const auto osd = topology.osds().find(osds[i]);
    if (osd == topology.osds().end()) {
      throw Error(EINVAL, "osd.{} is not under '{}'; give --root", osds[i], topology.roles().root);
    }
    hosts.insert(osd->second.host);
    const std::string& device_class = osd->second.device_class;
    if (i == 0 && device_class != topology.roles().primary_class) audit.wrong_primary.push_back(pg);
    wrong_backup |= i > 0 && device_class != topology.roles().backup_class;
  }
  if (wrong_backup) audit.wrong_backup.push_back(pg);
  if (hosts.size() < osds.size()) audit.sharing_a_host.push_back(pg);
  if (osds.size() < copies) audit.short_of_copies.push_back(pg);
}

}  // namespace

PoolAudit audit_pool(Connection& cluster, const ClusterMaps& maps, const Json& pool,
                     const Roles& roles, const Placements& placements) {
  const std::string name = pool.at("pool_name");
  const uint32_t copies = pool.at("size");
  const Topology topology(maps, roles);
  PoolAudit audit{.pgs = pool.at("pg_num"), .usable_bytes = topology.usable_bytes(copies)};
  for (const auto& [pg, osds] : placements) judge(pg, osds, copies, topology, audit);

  const auto note = [&](const std::vector<std::string>& pgs, const std::string& what) {
    if (pgs.empty()) return;
    audit.problems.push_back(
        fmt::format("{} of {} PGs have {}, such as {}", pgs.size(), audit.pgs, what, pgs[0]));
  };
  note(audit.sharing_a_host, "two copies on one host");
  note(audit.wrong_primary, "a primary that is not of class " + roles.primary_class);
  note(audit.wrong_backup, "a backup that is not of class " + roles.backup_class);
  note(audit.short_of_copies, "too few copies");
  audit.problems.push_back(topology.obstacle(copies));
  if (const CrushMap& map = maps.crush;
      map.rule_name(pool.at("crush_rule")) == roles.crush_name()) {
    audit.problems.push_back(balancer_obstacle(cluster, name));
    for (const std::string& problem : hosts_in_two_places(map)) audit.problems.push_back(problem);
    if (!near_roots(map).empty()) {
      audit.problems.push_back(fmt::format(
          "a host that is moved may stay in its old rack too: run 'tandem pool update {}'", name));
    }
    if (!is_aligned(maps, roles)) {
      audit.problems.push_back(
          fmt::format("OSDs are new or have changed: run 'tandem pool update {}'", name));
    }
  }
  std::erase(audit.problems, "");
  return audit;
}

}  // namespace tandem::tools

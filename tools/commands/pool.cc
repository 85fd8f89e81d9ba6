#include <fmt/core.h>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/commands/arguments.h"
#include "tools/pool/hybrid_pool.h"
#include "tools/pool/keeper.h"
#include "tools/pool/manager.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

constexpr const char* kPoolHelp = R"(Usage: tandem pool create NAME [OPTIONS]
       tandem pool update NAME [OPTIONS]
       tandem pool check NAME [OPTIONS]
       tandem pool keep|watch [--name CLIENT]

'create' makes an RBD pool with the primary on an SSD, the backups on HDDs, and every copy on a
different host. 'check' audits where any replicated pool has its copies, and gives status 1 if
something is wrong.

The others need not be typed. The manager's module runs 'keep', which brings all such pools in line
with the OSDs, evens them out and sets their quotas. 'watch' does that for as long as it runs and
the module does not. 'update' only gives the OSDs their roles in one pool, at once.
)";

Json describe_pool(const std::string& name, const PoolAudit& audit) {
  return {{"pool", name},
          {"pgs", audit.pgs},
          {"usable_bytes", audit.usable_bytes},
          {"sharing_a_host", audit.sharing_a_host},
          {"wrong_primary", audit.wrong_primary},
          {"wrong_backup", audit.wrong_backup},
          {"short_of_copies", audit.short_of_copies},
          {"problems", audit.problems}};
}

// Prints the audit, and returns whether all is well.
bool check_pool(Connection& cluster, const PoolRequest& request, bool json) {
  const ClusterMaps maps(cluster);
  const Json& pool = maps.pool(request.name);
  const PoolAudit audit = audit_pool(cluster, maps, pool, request.roles, maps.placements(pool));
  if (json) {
    fmt::print("{}\n", describe_pool(request.name, audit).dump(2));
  } else if (audit.problems.empty()) {
    fmt::print(
        "All {} PGs of '{}' have the primary on {} and each backup on {} of another host.\n"
        "Its OSDs have room for {} of data.\n",
        audit.pgs, request.name, request.roles.primary_class, request.roles.backup_class,
        format_size(audit.usable_bytes));
  } else {
    for (const std::string& problem : audit.problems) fmt::print("{}\n", problem);
  }
  return audit.problems.empty();
}

void keep_all_pools(Connection& cluster, bool json) {
  Json list = Json::array();
  bool well = true;
  for (const KeptPool& pool : keep_pools(cluster)) {
    list.push_back(describe_pool(pool.name, pool.audit));
    well &= pool.audit.problems.empty();
    if (json) continue;
    if (pool.audit.problems.empty()) fmt::print("{}: in order\n", pool.name);
    for (const std::string& problem : pool.audit.problems) {
      fmt::print("{}: {}\n", pool.name, problem);
    }
  }
  if (json) fmt::print("{}\n", list.dump(2));
  if (!well) throw Error(EINVAL, "a pool is not placed as it should be");
}

void start_keeping(Connection& cluster) {
  const std::string obstacle = enable_module(cluster);
  if (obstacle.empty()) return;
  fmt::print(stderr,
             "The manager's module will not look after the pool, since {}.\nUntil it does, "
             "tandem-pools.service must run on a host with the admin's key.\n",
             obstacle);
}

}  // namespace

void pool_command(const Words& words) {
  std::optional<std::string> action;
  std::optional<std::string> name;
  std::optional<std::string> root;
  std::optional<std::string> primary_class;
  std::optional<std::string> backup_class;
  std::optional<uint32_t> copies;
  std::optional<uint32_t> stripe_count;
  std::optional<uint64_t> stripe_unit;
  std::string client;
  bool json = false;
  PoolRequest request;
  Arguments arguments(kPoolHelp);
  arguments.operand(action);
  arguments.operand(name);
  arguments.count("copies", copies, 2, 10, "for create: with the primary (default: 3)");
  arguments.count("pgs", request.pgs, 1, 65536, "for create (default: about 100 for each OSD)");
  arguments.size("stripe-unit", stripe_unit, "for create: the default striping of its RBD images,");
  arguments.count("stripe-count", stripe_count, 1, 1024, "and over how many objects that goes");
  arguments.text("root", "BUCKET", root, "in the CRUSH map (default: default)");
  arguments.text("primary-class", "CLASS", primary_class, "(default: ssd)");
  arguments.text("backup-class", "CLASS", backup_class, "(default: hdd)");
  arguments.format(json);
  arguments.client(client);
  if (!arguments.parse(words)) return;
  const bool for_all = action == "keep" || action == "watch";
  if (action != "create" && action != "update" && action != "check" && !for_all) {
    throw UsageError("expected create, update, check, keep or watch");
  }
  if (for_all && (name || root || primary_class || backup_class)) {
    throw UsageError("keep and watch are for all hybrid pools, and take no name, root or class");
  }
  if (!for_all && !name) throw UsageError("the pool's name is missing");
  if (action != "create" && (copies || request.pgs || stripe_unit || stripe_count)) {
    throw UsageError("--copies, --pgs and the striping are only for making a pool");
  }
  if (stripe_unit.has_value() != stripe_count.has_value()) {
    throw UsageError("--stripe-unit and --stripe-count go together");
  }
  request.name = name.value_or("");
  request.copies = copies.value_or(request.copies);
  request.roles = {root.value_or(request.roles.root),
                   primary_class.value_or(request.roles.primary_class),
                   backup_class.value_or(request.roles.backup_class)};
  if (stripe_unit && stripe_count) request.striping = {*stripe_unit, *stripe_count};

  if (action == "watch") watch_pools(client);
  Connection cluster({}, client);
  catch_interrupts();
  if (action == "keep") return keep_all_pools(cluster, json);
  if (action == "create") create_hybrid_pool(cluster, request);
  if (action == "update") update_hybrid_pool(cluster, request.name, request.roles);
  const bool well = check_pool(cluster, request, json);
  // This comes last, since the manager restarts for a new module.
  if (action != "check") start_keeping(cluster);
  if (!well) throw Error(EINVAL, "the pool is not placed as it should be");
}

}  // namespace tandem::tools

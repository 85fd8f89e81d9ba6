#include <fmt/core.h>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "tools/commands/arguments.h"
#include "tools/pool/audit.h"
#include "tools/pool/hybrid_pool.h"
#include "tools/system/interrupt.h"

namespace tandem::tools {
namespace {

constexpr const char* kPoolHelp = R"(Usage: tandem pool create NAME [OPTIONS]
       tandem pool update NAME [OPTIONS]
       tandem pool check NAME [OPTIONS]

'create' makes an RBD pool with the primary on an SSD, the backups on HDDs, and every copy on a
different host. 'update' gives OSDs their roles that were added or reweighted since. 'check' audits
where any replicated pool has its copies, and gives status 1 if something is wrong.
)";

void check_pool(Connection& cluster, const PoolRequest& request, bool json) {
  const PoolAudit audit = audit_pool(cluster, request.name, request.roles);
  if (json) {
    const Json report{{"pool", request.name},
                      {"pgs", audit.pgs},
                      {"usable_bytes", audit.usable_bytes},
                      {"sharing_a_host", audit.sharing_a_host},
                      {"wrong_primary", audit.wrong_primary},
                      {"wrong_backup", audit.wrong_backup},
                      {"short_of_copies", audit.short_of_copies},
                      {"problems", audit.problems}};
    fmt::print("{}\n", report.dump(2));
  } else if (audit.problems.empty()) {
    fmt::print(
        "All {} PGs of '{}' have the primary on {} and each backup on {} of another host.\n"
        "Its OSDs have room for {} of data.\n",
        audit.pgs, request.name, request.roles.primary_class, request.roles.backup_class,
        format_size(audit.usable_bytes));
  } else {
    for (const std::string& problem : audit.problems) fmt::print("{}\n", problem);
  }
  if (!audit.problems.empty()) throw Error(EINVAL, "the pool is not placed as it should be");
}

void warn_of_autoscaling(Connection& cluster) {
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  for (const Json& pool : map.at("pools")) {
    if (pool.at("pg_autoscale_mode") == "off") continue;
    fmt::print(stderr,
               "Ceph's autoscaler will skip the pool {} if that shares OSDs with this one\n",
               pool.at("pool_name").dump());
  }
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
  if (action != "create" && action != "update" && action != "check") {
    throw UsageError("expected create, update or check");
  }
  if (!name) throw UsageError("the pool's name is missing");
  if (action != "create" && (copies || request.pgs || stripe_unit || stripe_count)) {
    throw UsageError("--copies, --pgs and the striping are only for making a pool");
  }
  if (stripe_unit.has_value() != stripe_count.has_value()) {
    throw UsageError("--stripe-unit and --stripe-count go together");
  }
  request.name = *name;
  request.copies = copies.value_or(request.copies);
  request.roles = {root.value_or(request.roles.root),
                   primary_class.value_or(request.roles.primary_class),
                   backup_class.value_or(request.roles.backup_class)};
  if (stripe_unit && stripe_count) request.striping = {*stripe_unit, *stripe_count};

  Connection cluster({}, client);
  catch_interrupts();
  if (action == "create") {
    create_hybrid_pool(cluster, request);
    warn_of_autoscaling(cluster);
  }
  if (action == "update") update_hybrid_pool(cluster, *name, request.roles);
  check_pool(cluster, request, json);
}

}  // namespace tandem::tools

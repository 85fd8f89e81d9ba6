#include "tools/pool/manager.h"

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

constexpr const char* kModule = "tandemstore";

// Empty if the active manager can run it.
std::string module_obstacle(const Json& manager, const std::string& name) {
  for (const Json& module : manager.at("available_modules")) {
    if (module.at("name") != name) continue;
    return module.at("can_run") ? ""
                                : "it cannot load: " + module.at("error_string").get<std::string>();
  }
  return "the manager does not have it: install TandemStore on its host, and restart it";
}

bool lists(const Json& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

}  // namespace

Json ask_manager_through_monitor(Connection& cluster, const std::string& prefix) {
  // The monitor would hold the command until there is one.
  if (!cluster.ask_monitor({{"prefix", "mgr stat"}}).at("available")) {
    throw Error(EAGAIN, "no manager is available");
  }
  return cluster.ask_monitor({{"prefix", prefix}});
}

bool module_keeps_pools(Connection& cluster) {
  const Json manager = cluster.ask_monitor({{"prefix", "mgr dump"}});
  return manager.at("available") && lists(manager.at("modules"), kModule) &&
         module_obstacle(manager, kModule).empty();
}

std::string enable_module(Connection& cluster) {
  const Json manager = cluster.ask_monitor({{"prefix", "mgr dump"}});
  std::string obstacle = module_obstacle(manager, kModule);
  if (!obstacle.empty() || lists(manager.at("modules"), kModule)) return obstacle;
  try {
    cluster.ask_monitor({{"prefix", "mgr module enable"}, {"module", kModule}});
  } catch (const Error& error) {
    return error.what();
  }
  return {};
}

std::string balancer_obstacle(Connection& cluster, const std::string& pool) {
  const Json manager = cluster.ask_monitor({{"prefix", "mgr dump"}});
  if (!manager.at("available") || !module_obstacle(manager, "balancer").empty()) return {};
  Json status;
  Json pools;
  try {
    status = ask_manager_through_monitor(cluster, "balancer status");
    // Only these modes choose other primaries.
    if (!status.at("active") || !status.at("mode").get<std::string>().ends_with("read")) return {};
    pools = ask_manager_through_monitor(cluster, "balancer pool ls");
  } catch (const Error& error) {
    // A manager that is starting has no balancer yet.
    if (error.code() == EAGAIN || error.code() == ENOTSUP || error.code() == EINVAL) return {};
    throw;
  }
  if (!pools.empty() && !lists(pools, pool)) return {};
  return fmt::format(
      "Ceph's balancer in the mode {} would make HDDs primaries. Keep it to the other pools with "
      "'ceph balancer pool add OTHER...', or run 'ceph balancer mode upmap'",
      status.at("mode").dump());
}

}  // namespace tandem::tools

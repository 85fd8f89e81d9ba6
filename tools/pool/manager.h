#pragma once

#include "tools/ceph/connection.h"

// The manager's modules, as far as they concern a hybrid pool.
namespace tandem::tools {

// The keeper may run with the manager's own key, which has rights only at the monitors.
Json ask_manager_through_monitor(Connection& cluster, const std::string& prefix);

// Whether our module runs in the active manager.
bool module_keeps_pools(Connection& cluster);
// Enables it if the managers have it. Returns why it cannot run; empty if it will.
std::string enable_module(Connection& cluster);

// Why the balancer would undo the pool's placement; empty if it would not.
std::string balancer_obstacle(Connection& cluster, const std::string& pool);

}  // namespace tandem::tools

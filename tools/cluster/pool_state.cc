#include "tools/cluster/pool_state.h"

#include <algorithm>

#include "kv/base/error.h"

namespace tandem::tools {

bool pool_has_state(Connection& cluster, const std::string& name,
                    const std::vector<std::string>& state) {
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  uint64_t last_boot = 0;
  for (const Json& osd : map.at("osds")) {
    last_boot = std::max(last_boot, osd.at("up_from").get<uint64_t>());
  }
  Json groups;
  try {
    groups = cluster.ask_manager({{"prefix", "pg ls-by-pool"}, {"poolstr", name}})["pg_stats"];
  } catch (const Error& error) {
    // The manager learns of a new pool a little after the monitor.
    if (error.code() != ENOENT && error.code() != EAGAIN) throw;
  }
  return !groups.empty() && std::all_of(groups.begin(), groups.end(), [&](const Json& group) {
    const std::string reported = group.at("state");
    return group.at("reported_epoch") >= last_boot &&
           std::all_of(state.begin(), state.end(), [&](const std::string& word) {
             return reported.find(word) != std::string::npos;
           });
  });
}

}  // namespace tandem::tools

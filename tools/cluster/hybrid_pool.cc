#include "tools/cluster/hybrid_pool.h"

#include <algorithm>

#include "kv/base/error.h"
#include "tools/system/files.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr int kPlacementGroups = 8;

// The monitor has no command for a rule with two classes.
constexpr std::string_view kRule = R"(
rule hybrid {
  id 1
  type replicated
  min_size 1
  max_size 10
  step take default class ssd
  step chooseleaf firstn 1 type host
  step emit
  step take default class hdd
  step chooseleaf firstn -1 type host
  step emit
}
)";

void add_hybrid_rule(Connection& cluster, const fs::path& scratch) {
  const fs::path binary = scratch / "crush.bin";
  const fs::path text = scratch / "crush.txt";
  const Json tree = cluster.ask_monitor({{"prefix", "osd tree"}});
  create_file(binary, cluster.ask_monitor_raw({{"prefix", "osd getcrushmap"}}));
  create_file(text, run({{"crushtool", "--decompile", binary}}).append(kRule));
  run({{"crushtool", "--compile", text, "-o", binary}});
  cluster.ask_monitor_raw({{"prefix", "osd setcrushmap"}}, read_file(binary));
  fs::remove(binary);
  fs::remove(text);
  // The text has three decimals, which make the weight of a small OSD 0.
  for (const Json& node : tree.at("nodes")) {
    if (node.at("type") != "osd") continue;
    cluster.ask_monitor({{"prefix", "osd crush reweight"},
                         {"name", node.at("name")},
                         {"weight", node.at("crush_weight")}});
  }
}

}  // namespace

void create_hybrid_pool(Connection& cluster, const std::string& name, const fs::path& scratch) {
  add_hybrid_rule(cluster, scratch);
  cluster.ask_monitor({{"prefix", "osd pool create"},
                       {"pool", name},
                       {"pg_num", kPlacementGroups},
                       {"pool_type", "replicated"},
                       {"rule", "hybrid"}});
  cluster.ask_monitor({{"prefix", "osd pool application enable"}, {"pool", name}, {"app", "rbd"}});
}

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

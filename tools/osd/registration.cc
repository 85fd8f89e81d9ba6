#include "tools/osd/registration.h"

#include "kv/base/error.h"

namespace tandem::tools {

bool check_id_is_free(Connection& cluster, int id) {
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  for (const Json& osd : map.at("osds")) {
    if (osd.at("osd") != id) continue;
    const Json& state = osd.at("state");
    if (std::find(state.begin(), state.end(), "destroyed") != state.end()) return true;
    throw Error(EEXIST,
                "osd.{0} exists. If its data may be lost, stop it and run 'ceph osd destroy {0} "
                "--yes-i-really-mean-it'",
                id);
  }
  return false;
}

int register_osd(Connection& cluster, const std::string& uuid, std::optional<int> id,
                 const Json& secrets) {
  Json command{{"prefix", "osd new"}, {"uuid", uuid}};
  if (id) command["id"] = *id;
  return cluster.ask_monitor(command, secrets.dump()).at("osdid");
}

void unregister_osd(Connection& cluster, const std::string& uuid, bool was_destroyed) {
  const Json map = cluster.ask_monitor({{"prefix", "osd dump"}});
  for (const Json& osd : map.at("osds")) {
    if (osd.at("uuid") != uuid) continue;
    cluster.ask_monitor({{"prefix", was_destroyed ? "osd destroy-actual" : "osd purge-new"},
                         {"id", osd.at("osd")},
                         {"yes_i_really_mean_it", true}});
  }
}

}  // namespace tandem::tools

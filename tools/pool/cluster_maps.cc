#include "tools/pool/cluster_maps.h"

#include <sstream>

#include "kv/base/error.h"

namespace tandem::tools {
namespace {

// The list in brackets after `word`, in a line such as "1.0 raw ([4,1], p4) up ([4], p4) ...".
std::vector<int> list_after(const std::string& line, const char* word) {
  const size_t start = line.find('[', line.find(word));
  return Json::parse(line.substr(start, line.find(']', start) + 1 - start));
}

}  // namespace

ClusterMaps::ClusterMaps(Connection& cluster)
    : cluster_(cluster),
      osd_map_(cluster.ask_monitor({{"prefix", "osd dump"}})),
      stored_crush_(cluster.ask_monitor_raw(
          {{"prefix", "osd getcrushmap"}, {"epoch", osd_map_.at("epoch")}})),
      crush(stored_crush_) {}

const Json& ClusterMaps::pool(const std::string& name) const {
  for (const Json& pool : osd_map_.at("pools")) {
    if (pool.at("pool_name") != name) continue;
    if (pool.at("type") != 1) throw Error(EINVAL, "the pool '{}' is erasure-coded", name);
    return pool;
  }
  throw Error(ENOENT, "there is no pool '{}'", name);
}

Placements ClusterMaps::placements(const Json& pool) const {
  const Descriptor osds = Descriptor::in_memory(
      cluster_.ask_monitor_raw({{"prefix", "osd getmap"}, {"epoch", osd_map_.at("epoch")}}));
  const Descriptor rules = Descriptor::in_memory(crush.encode());
  std::istringstream lines(run({{"osdmaptool", osds.path(), "--import-crush", rules.path(),
                                 "--test-map-pgs-dump-all", "--pool", pool.at("pool").dump()}}));
  Placements found;
  for (std::string line; std::getline(lines, line);) {
    const size_t end_of_name = line.find(" raw (");
    if (end_of_name == std::string::npos) continue;
    const std::vector<int> raw = list_after(line, " raw (");
    const std::vector<int> up = list_after(line, " up (");
    // Only the second shows what upmaps and primary affinity make of it.
    found[line.substr(0, end_of_name)] = up.size() == raw.size() ? up : raw;
  }
  if (found.size() != pool.at("pg_num")) throw Error(EIO, "osdmaptool did not map every PG");
  return found;
}

bool ClusterMaps::store() const {
  const std::string bytes = crush.encode();
  if (bytes == stored_crush_) return false;
  const Json& version = osd_map_.at("crush_version");
  try {
    cluster_.ask_monitor_raw({{"prefix", "osd setcrushmap"}, {"prior_version", version}}, bytes);
  } catch (const Error& error) {
    if (error.code() != EPERM) throw;
    throw Error(EAGAIN, "somebody else keeps changing the CRUSH map ({})", error.what());
  }
  return true;
}

bool change_maps(Connection& cluster, const std::function<void(ClusterMaps&)>& change) {
  for (int tries_left = 10;; --tries_left) {
    ClusterMaps maps(cluster);
    change(maps);
    try {
      return maps.store();
    } catch (const Error& error) {
      if (error.code() != EAGAIN || tries_left == 0) throw;
    }
  }
}

}  // namespace tandem::tools

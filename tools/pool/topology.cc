#include "tools/pool/topology.h"

#include <algorithm>
#include <bit>
#include <set>

#include "kv/base/error.h"
#include "kv/base/units.h"

namespace tandem::tools {

Topology::Topology(Connection& cluster, Roles roles) : roles_(std::move(roles)) {
  if (roles_.primary_class == roles_.backup_class) {
    throw Error(EINVAL, "the primary and the backups must be of different classes");
  }
  std::map<int, Json> nodes;
  const Json tree = cluster.ask_monitor({{"prefix", "osd tree"}});
  for (const Json& node : tree.at("nodes")) nodes[node.at("id")] = node;
  const auto root = std::ranges::find_if(nodes, [&](const auto& node) {
    return node.first < 0 && node.second.at("name") == roles_.root;
  });
  if (root == nodes.end()) throw Error(ENOENT, "the CRUSH map has no bucket '{}'", roles_.root);
  collect(nodes, root->first, "");
}

void Topology::collect(const std::map<int, Json>& nodes, int id, std::string host) {
  const Json& node = nodes.at(id);
  if (id >= 0) {
    osds_[id] = {host, node.value("device_class", ""), node.at("crush_weight"),
                 node.value("reweight", 0.0) > 0};
    return;
  }
  if (node.at("type") == "host") host = node.at("name");
  for (const int child : node.at("children")) collect(nodes, child, host);
}

std::vector<Topology::Osd> Topology::serving(const std::string& device_class) const {
  std::vector<Osd> found;
  for (const auto& [id, osd] : osds_) {
    if (osd.in && osd.weight > 0 && !osd.host.empty() && osd.device_class == device_class) {
      found.push_back(osd);
    }
  }
  return found;
}

std::string Topology::obstacle(uint32_t copies) const {
  const std::vector<Osd> primaries = serving(roles_.primary_class);
  if (primaries.empty()) {
    return fmt::format("no host under '{}' has an OSD of class {} that is in and has a weight",
                       roles_.root, roles_.primary_class);
  }
  std::set<std::string> hosts;
  for (const Osd& osd : serving(roles_.backup_class)) hosts.insert(osd.host);
  for (const Osd& primary : primaries) {
    const size_t others = hosts.size() - hosts.count(primary.host);
    if (others + 1 >= copies) continue;
    return fmt::format(
        "a primary on {} needs {} other hosts with an OSD of class {}, but there are {}",
        primary.host, copies - 1, roles_.backup_class, others);
  }
  return {};
}

uint64_t Topology::usable_bytes(uint32_t copies) const {
  const auto tib_of = [&](const std::string& device_class) {
    double sum = 0;
    for (const Osd& osd : serving(device_class)) sum += osd.weight;
    return sum;
  };
  const double tib = std::min(tib_of(roles_.primary_class),
                              tib_of(roles_.backup_class) / std::max(copies - 1, 1U));
  return static_cast<uint64_t>(tib * 1024 * kGiB);
}

// About Ceph's 100 for each OSD of the class that has more.
uint32_t Topology::usual_pgs(uint32_t copies) const {
  const size_t osds_for_a_copy = std::min(100 * serving(roles_.primary_class).size(),
                                          100 * serving(roles_.backup_class).size() / (copies - 1));
  return std::bit_floor(std::max<size_t>(osds_for_a_copy, 8));
}

}  // namespace tandem::tools

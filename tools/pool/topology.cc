#include "tools/pool/topology.h"

#include <algorithm>
#include <bit>

#include "kv/base/error.h"
#include "kv/base/units.h"

namespace tandem::tools {

Topology::Topology(const ClusterMaps& maps, Roles roles) : roles_(std::move(roles)) {
  if (roles_.primary_class == roles_.backup_class) {
    throw Error(EINVAL, "the primary and the backups must be of different classes");
  }
  const std::optional<int> root = maps.crush.find_bucket(roles_.root);
  if (!root) throw Error(ENOENT, "the CRUSH map has no bucket '{}'", roles_.root);
  collect(maps.crush, *root, "");
  for (const Json& entry : maps.osd_map().at("osds")) {
    const auto osd = osds_.find(entry.at("osd"));
    if (osd == osds_.end()) continue;
    osd->second.reweight = entry.at("weight");
    osd->second.in = osd->second.reweight > 0;
  }
}

void Topology::collect(const CrushMap& map, int bucket, std::string host) {
  if (map.buckets.at(bucket).type == map.type_named("host")) {
    host = map.item_name(bucket);
    hosts_.insert(bucket);
  }
  for (const CrushMap::Item& item : map.buckets.at(bucket).items) {
    if (item.id < 0) {
      collect(map, item.id, host);
    } else {
      osds_[item.id] = {host, map.class_of(item.id), item.weight};
    }
  }
}

std::vector<Topology::Osd> Topology::serving(const std::string& device_class) const {
  std::vector<Osd> found;
  for (const auto& [id, osd] : osds_) {
    if (osd.serves() && osd.device_class == device_class) found.push_back(osd);
  }
  return found;
}

uint64_t Topology::serving_weight(const std::string& device_class) const {
  uint64_t sum = 0;
  for (const Osd& osd : serving(device_class)) sum += osd.weight;
  return sum;
}

bool Topology::classes_share_a_host() const {
  std::map<std::string, std::set<std::string>> classes;
  for (const auto& [id, osd] : osds_) classes[osd.host].insert(osd.device_class);
  return std::ranges::any_of(classes, [&](const auto& host) {
    return host.second.contains(roles_.primary_class) && host.second.contains(roles_.backup_class);
  });
}

double Topology::share_in(const std::string& device_class) const {
  double all = 0;
  for (const auto& [id, osd] : osds_) all += osd.device_class == device_class ? osd.weight : 0;
  return all == 0 ? 0 : static_cast<double>(serving_weight(device_class)) / all;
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
  constexpr uint64_t kBytesOfUnitWeight = 1024 * kGiB >> 16;
  return kBytesOfUnitWeight *
         std::min(serving_weight(roles_.primary_class),
                  serving_weight(roles_.backup_class) / std::max(copies - 1, 1U));
}

// About Ceph's 100 for each OSD of the class that has more.
uint32_t Topology::usual_pgs(uint32_t copies) const {
  const size_t osds_for_a_copy =
      std::min(100 * serving(roles_.primary_class).size(),
               100 * serving(roles_.backup_class).size() / std::max(copies - 1, 1U));
  return std::bit_floor(std::max<size_t>(osds_for_a_copy, 8));
}

}  // namespace tandem::tools

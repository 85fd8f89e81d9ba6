#include "tools/osd/inventory.h"

#include <algorithm>
#include <map>

#include "objectstore/device/device_set.h"
#include "objectstore/device/file_device.h"
#include "tools/system/files.h"
#include "tools/system/process.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> block_devices() {
  std::vector<std::string> paths;
  for (const auto& entry : fs::directory_iterator("/sys/class/block")) {
    const std::string name = entry.path().filename();
    // An RBD image may hold a guest's OSD. What device mapper has built on is reached through that.
    std::error_code ignored;
    if (name.starts_with("rbd") || name.starts_with("nbd") || name.starts_with("sr") ||
        !fs::is_empty(entry.path() / "holders", ignored)) {
      continue;
    }
    paths.push_back("/dev/" + name);
  }
  std::ranges::sort(paths);
  return paths;
}

bool is_current(const DeviceIdentity& device, const DeviceIdentity& store) {
  if (!store.in_array()) return device.role == DeviceRole::data || device.fitting == store.fitting;
  const uint64_t serial = store.membership.seats.at(device.seat()).serial;
  return device.membership.serial == serial || device.membership.replaces == serial;
}

FoundOsd assemble(std::vector<FoundDevice> found) {
  std::ranges::stable_sort(found, std::greater{}, [](const FoundDevice& device) {
    return std::pair(speaks_for_all(device.label), device.label.membership.revision);
  });
  FoundOsd osd{found.front().label};
  for (const FoundDevice& device : found) {
    const bool twice = std::ranges::any_of(osd.devices, [&](const FoundDevice& other) {
      return link_name(other.label) == link_name(device.label);
    });
    const bool current = is_current(device.label, osd.label);
    // A snapshot of a device must not be taken for it. A replacement may wait beside the old one.
    if (current && twice && (!osd.label.in_array() || device.label.membership.revision > 0)) {
      osd.problem =
          fmt::format("{} is one of two devices with the same label", device.path.string());
    }
    (current && !twice ? osd.devices : osd.former).push_back(device);
  }
  std::ranges::sort(osd.devices, {}, [](const FoundDevice& device) {
    return std::pair(device.label.role, device.label.number);
  });
  try {
    Devices devices;
    for (const FoundDevice& device : osd.devices) {
      devices.push_back(FileDevice::open(device.path, FileDevice::Access::peek));
    }
    const DeviceSet whole(devices);
    if (osd.id().empty()) osd.problem = "it was never finished";
  } catch (const Error& error) {
    osd.problem = error.what();
  }
  return osd;
}

}  // namespace

bool speaks_for_all(const DeviceIdentity& label) {
  return label.in_array() || (label.role == DeviceRole::data && label.number == 0);
}

bool is_of_this_cluster(const FoundOsd& osd) {
  const std::string fsid =
      chomp(run({{"ceph-conf", "--no-mon-config", "--show-config-value", "fsid"}}));
  return fsid == to_string(Uuid{}) || osd.id().empty() || fsid == osd.property("ceph_fsid");
}

std::string FoundOsd::property(const std::string& name) const {
  const auto found = label.properties.find(name);
  return found == label.properties.end() ? "" : found->second;
}

std::vector<FoundOsd> find_osds(const std::vector<std::string>& paths) {
  std::map<Uuid, std::vector<FoundDevice>> by_fsid;
  bool denied = false;
  for (const std::string& path : paths.empty() ? block_devices() : paths) {
    try {
      const auto device = FileDevice::open(path, FileDevice::Access::peek);
      if (const auto label = identify(*device)) {
        by_fsid[label->fsid].push_back({path, *label, device->size_bytes()});
      }
    } catch (const Error& error) {
      denied |= error.code() == EACCES;
      if (FileDevice::means_gone(error) && error.code() != EIO && paths.empty()) continue;
      if (error.code() != EACCES || !paths.empty()) fmt::print(stderr, "{}\n", error.what());
    }
  }
  if (denied && paths.empty()) throw Error(EACCES, "only root can look at all block devices");
  std::vector<FoundOsd> osds;
  osds.reserve(by_fsid.size());
  for (auto& [fsid, devices] : by_fsid) osds.push_back(assemble(std::move(devices)));
  std::ranges::sort(osds, {},
                    [](const FoundOsd& osd) { return std::pair(osd.id().size(), osd.id()); });
  return osds;
}

FoundOsd find_osd(const std::vector<std::string>& paths, const std::string& id_or_fsid) {
  std::vector<FoundOsd> osds = find_osds(paths);
  std::erase_if(osds, [&](const FoundOsd& osd) {
    return (osd.id().empty() || osd.id() != id_or_fsid) && to_string(osd.label.fsid) != id_or_fsid;
  });
  if (osds.empty()) throw Error(ENODEV, "no device has the label of OSD {}", id_or_fsid);
  if (osds.size() > 1) {
    throw Error(EINVAL, "{} OSDs have the id {}: name one by its fsid, which 'tandem list' shows",
                osds.size(), id_or_fsid);
  }
  return osds.front();
}

bool is_running(const FoundOsd& osd) {
  return std::ranges::any_of(
      osd.devices, [](const FoundDevice& device) { return FileDevice::is_locked(device.path); });
}

}  // namespace tandem::tools

#include "tools/osd/inventory.h"

#include <algorithm>
#include <map>

#include "objectstore/device/device_set.h"
#include "objectstore/file_device.h"
#include "objectstore/store.h"
#include "tools/system/files.h"
#include "tools/system/process.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kPromptAnswer{2};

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

std::vector<std::string> paths_to_scan(std::vector<std::string> known) {
  std::vector<std::string> rest = block_devices();
  // A block device that the scan leaves out must not come in by a link.
  std::erase_if(known, [&](const std::string& path) {
    return path.starts_with("/dev/") && std::erase(rest, path) == 0;
  });
  known.insert(known.end(), rest.begin(), rest.end());
  return known;
}

bool is_named(const FoundOsd& osd, const std::string& id_or_fsid) {
  return (!osd.id().empty() && osd.id() == id_or_fsid) || to_string(osd.label.fsid) == id_or_fsid;
}

bool is_current(const DeviceIdentity& device, const DeviceIdentity& store) {
  if (!store.in_array()) return device.role == DeviceRole::data || device.fitting == store.fitting;
  const uint64_t serial = store.membership.seats.at(device.seat()).serial;
  return device.membership.serial == serial || device.membership.replaces == serial;
}

bool has_its_members(const DeviceSet& devices) {
  if (!devices.roster()) return true;
  const std::vector<Seat>& seats = devices.roster()->label().identity.membership.seats;
  for (uint32_t seat = 0; seat < seats.size(); ++seat) {
    if (seats[seat].current && !ec::has_bit(devices.roster()->view()->attached, seat)) return false;
  }
  return true;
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
    // Only the metadata says whether it can do without.
    if (whole.missing_cache() && !is_running(osd)) Store::mount(devices, {.read_only = true});
    if (osd.id().empty()) osd.problem = "it was never finished";
    osd.complete = osd.problem.empty() && !whole.missing_cache() && has_its_members(whole);
  } catch (const Error& error) {
    osd.problem = error.what();
  }
  return osd;
}

}  // namespace

bool speaks_for_all(const DeviceIdentity& label) {
  return label.in_array() || (label.role == DeviceRole::data && label.number == 0);
}

bool is_this_cluster(const std::string& fsid) {
  const std::string configured =
      chomp(run({{"ceph-conf", "--no-mon-config", "--show-config-value", "fsid"}}));
  return configured == to_string(Uuid{}) || configured == fsid;
}

bool is_of_this_cluster(const FoundOsd& osd) {
  return osd.id().empty() || is_this_cluster(osd.property("ceph_fsid"));
}

std::string FoundOsd::property(const std::string& name) const {
  const auto found = label.properties.find(name);
  return found == label.properties.end() ? "" : found->second;
}

Scan::Scan(const std::vector<std::string>& paths, const std::vector<std::string>& known)
    : named_(!paths.empty()), probes_(named_ ? paths : paths_to_scan(known)) {}

std::vector<FoundOsd> Scan::prompt_osds() {
  return read_labels(probes_.answered_within(kPromptAnswer));
}

std::vector<FoundOsd> Scan::all_osds() {
  const std::vector<std::string> answered = probes_.answered_within(kDeadline);
  for (const std::string& path : probes_.silent()) {
    complain(fmt::format("{} has not answered in {} s, and is left out", path, kDeadline.count()));
  }
  return read_labels(answered);
}

void Scan::complain(const std::string& line) {
  if (complaints_.insert(line).second) fmt::print(stderr, "{}\n", line);
}

std::vector<FoundOsd> Scan::read_labels(const std::vector<std::string>& paths) {
  std::map<Uuid, std::vector<FoundDevice>> by_fsid;
  locked_.clear();
  for (std::string path : paths) {
    try {
      auto device = FileDevice::open(path, FileDevice::Access::peek);
      if (const std::optional<EncryptedDevice> encrypted = EncryptedDevice::at(path)) {
        if (!fs::exists(encrypted->mapped())) {
          locked_.push_back(*encrypted);
          continue;
        }
        // A scan of all devices comes to the open volume by itself.
        if (!named_ || std::ranges::count(paths, encrypted->mapped().native()) > 0) continue;
        path = encrypted->mapped();
        device = FileDevice::open(path, FileDevice::Access::peek);
      }
      if (const auto label = identify(*device)) {
        by_fsid[label->fsid].push_back(
            {path, *label, device->size_bytes(), has_signature(*device)});
      }
    } catch (const Error& error) {
      if (error.code() == EACCES && !named_) {
        throw Error(EACCES, "only root can look at all block devices");
      }
      if (named_ || !FileDevice::means_gone(error) || error.code() == EIO) complain(error.what());
    }
  }
  std::vector<FoundOsd> osds;
  osds.reserve(by_fsid.size());
  for (auto& [fsid, devices] : by_fsid) osds.push_back(assemble(std::move(devices)));
  std::ranges::sort(osds, {},
                    [](const FoundOsd& osd) { return std::pair(osd.id().size(), osd.id()); });
  return osds;
}

FoundOsd find_osd(Scan& scan, const std::string& id_or_fsid) {
  const auto named = [&](std::vector<FoundOsd> found) {
    std::erase_if(found, [&](const FoundOsd& osd) { return !is_named(osd, id_or_fsid); });
    return found;
  };
  std::vector<FoundOsd> osds = named(scan.prompt_osds());
  if (osds.size() != 1 || !osds.front().complete) osds = named(scan.all_osds());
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

#include <fmt/core.h>

#include "objectstore/osd_directory.h"
#include "tools/commands/arguments.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/inventory.h"
#include "tools/osd/service.h"
#include "tools/system/files.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kZapHelp = R"(Usage: tandem zap --osd ID|FSID [--yes]
       tandem zap --device DEV... [--yes]

Erases the labels and signatures of an OSD's devices, and with them its key and the way to its data.
With --osd it removes the OSD's directory too; the cluster still knows the OSD until 'ceph osd
purge'. It asks first, and refuses a device that is in use or has no TandemStore label.
)";

// A damaged label is still one of ours.
std::string owner_of(Device& device) {
  std::optional<DeviceIdentity> label;
  try {
    label = identify(device);
  } catch (const Error& error) {
    if (error.code() != EIO) throw;
    return error.what();
  }
  if (!label) throw Error(EINVAL, "{} has no TandemStore label", device.name());
  return fmt::format("{} of the OSD {}", link_name(*label), to_string(label->fsid));
}

// An OSD that is named by --osd. All but its directory may be gone.
struct Doomed {
  std::string id;  // Empty if nothing tells it.
  std::string fsid;
  Words devices;
};

// What the labels of its other devices do not tell, if the first data device is gone or locked.
std::optional<Doomed> remembered_osd(const std::string& name, const Scan& scan) {
  for (const fs::path& directory : known_directories()) {
    if (!fs::exists(directory / "fsid")) continue;
    Doomed osd{chomp(read_file(directory / "whoami")), chomp(read_file(directory / "fsid"))};
    if (osd.id == name || osd.fsid == name) return osd;
  }
  for (const EncryptedDevice& device : scan.locked()) {
    const Lockbox lockbox = device.lockbox();
    if (lockbox.osd_fsid == name ||
        (lockbox.osd_id == name && is_this_cluster(lockbox.cluster_fsid))) {
      return Doomed{lockbox.osd_id, lockbox.osd_fsid};
    }
  }
  return std::nullopt;
}

Doomed find_doomed(const std::string& name, const Words& paths) {
  Scan scan(paths, paths.empty() ? link_targets(known_directories()) : Words());
  // A slow device may be one that it used to have.
  const std::vector<FoundOsd> osds = scan.all_osds();
  const bool labelled = std::ranges::count(osds, name, &FoundOsd::id) > 0;
  std::optional<Doomed> doomed = labelled ? std::nullopt : remembered_osd(name, scan);
  if (!doomed) {
    const FoundOsd osd = find_osd(scan, name);
    if (name == osd.id() && !is_of_this_cluster(osd)) {
      throw Error(EINVAL, "that osd.{} is of another cluster; name it by its fsid if you mean it",
                  osd.id());
    }
    doomed = {osd.id(), osd.fsid()};
  }
  for (const FoundOsd& osd : osds) {
    if (osd.fsid() != doomed->fsid) continue;
    for (const auto* found : {&osd.devices, &osd.former}) {
      for (const FoundDevice& device : *found) doomed->devices.push_back(device.path);
    }
  }
  for (const EncryptedDevice& device : scan.locked()) {
    if (device.osd_fsid == doomed->fsid) doomed->devices.push_back(device.path);
  }
  if (doomed->devices.empty() && !paths.empty()) {
    throw Error(ENODEV, "no device has the label of OSD {}", name);
  }
  return *doomed;
}

void erase_devices(const Words& paths, bool ask) {
  check_distinct_devices({paths.begin(), paths.end()});
  Devices plain;
  Devices held;
  std::vector<EncryptedDevice> encrypted;
  for (const std::string& path : paths) {
    std::optional<EncryptedDevice> volume = EncryptedDevice::at(path);
    if (!volume) volume = EncryptedDevice::under(path);
    if (!volume) {
      plain.push_back(open_unused(path));
      continue;
    }
    held.push_back(open_unused(fs::exists(volume->mapped()) ? volume->mapped() : volume->path));
    encrypted.push_back(*volume);
  }
  for (const auto& device : plain)
    fmt::print(stderr, "{}: {}\n", device->name(), owner_of(*device));
  for (const EncryptedDevice& device : encrypted) {
    fmt::print(stderr, "{}: encrypted, of the OSD {}\n", device.path.string(), device.osd_fsid);
  }
  if (ask) {
    confirm(paths.empty() ? "None of its devices is here, and its directory will be removed."
                          : "What they hold will be lost.",
            "nothing was erased");
  }
  for (const auto& device : plain) erase_labels(*device);
  held.clear();
  for (const EncryptedDevice& device : encrypted) device.erase();
  fmt::print("Erased {} devices\n", paths.size());
}

void remove_directory(const Doomed& osd) {
  const fs::path directory = configured_directory(osd.id);
  const bool own = is_directory_of(directory, osd.fsid);
  if (own) fs::remove_all(directory);
  // After a way back to BlueStore, the id and the directory live on.
  const fs::path type = directory / "type";
  if (own || !fs::exists(type) || chomp(read_file(type)) != kStoreType) remove_service(osd.id);
  if (!own) return;
  fmt::print(
      "Unless another takes its id, remove it from the cluster: ceph osd purge {} "
      "--yes-i-really-mean-it\n",
      osd.id);
}

}  // namespace

void zap_command(const Words& words) {
  std::optional<std::string> name;
  Words paths;
  bool yes = false;
  Arguments arguments(kZapHelp);
  arguments.text("osd", "ID|FSID", name, "all devices of this OSD");
  arguments.repeated("device", "DEV", paths, "this device; with --osd, where to look for them");
  arguments.flag("yes", yes, "do not ask");
  if (!arguments.parse(words)) return;
  if (!name && paths.empty()) throw UsageError("--osd or --device is required");

  if (!name) return erase_devices(paths, !yes);
  const Doomed osd = find_doomed(*name, paths);
  erase_devices(osd.devices, !yes);
  if (!osd.id.empty()) remove_directory(osd);
}

}  // namespace tandem::tools

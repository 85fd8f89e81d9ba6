#include <fmt/core.h>

#include <iostream>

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

void confirm() {
  fmt::print(stderr, "What they hold will be lost. Type 'yes' to go on: ");
  std::string answer;
  std::getline(std::cin, answer);
  if (answer != "yes") throw Error(ECANCELED, "nothing was erased");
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

  std::optional<FoundOsd> osd;
  if (name) {
    Scan scan(paths);
    scan.all_osds();  // A slow device may be one that it used to have.
    osd = find_osd(scan, *name);
    if (name == osd->id() && !is_of_this_cluster(*osd)) {
      throw Error(EINVAL, "that osd.{} is of another cluster; name it by its fsid if you mean it",
                  osd->id());
    }
    paths.clear();
    for (const auto* found : {&osd->devices, &osd->former}) {
      for (const FoundDevice& device : *found) paths.push_back(device.path);
    }
  }
  check_distinct_devices({paths.begin(), paths.end()});
  Devices devices;
  for (const std::string& path : paths) devices.push_back(open_unused(path));
  for (const auto& device : devices)
    fmt::print(stderr, "{}: {}\n", device->name(), owner_of(*device));
  if (!yes) confirm();

  for (const auto& device : devices) erase_labels(*device);
  fmt::print("Erased {} devices\n", devices.size());
  if (!osd || osd->id().empty()) return;
  const fs::path directory = configured_directory(osd->id());
  const bool own = is_directory_of(directory, osd->label.fsid);
  if (own) fs::remove_all(directory);
  // After a way back to BlueStore, the id and the directory live on.
  const fs::path type = directory / "type";
  if (own || !fs::exists(type) || chomp(read_file(type)) != kStoreType) remove_service(osd->id());
  if (own)
    fmt::print("To remove it from the cluster: ceph osd purge {} --yes-i-really-mean-it\n",
               osd->id());
}

}  // namespace tandem::tools

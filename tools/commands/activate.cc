#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include "kv/base/error.h"
#include "tools/commands/arguments.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/inventory.h"
#include "tools/osd/osd.h"
#include "tools/osd/service.h"
#include "tools/system/process.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* kActivateHelp = R"(Usage: tandem activate ID|FSID [OPTIONS]
       tandem activate --all [OPTIONS]

Finds an OSD's devices by their labels, whatever their names are now. Makes its 'osd data' directory
if that is gone, gives both to the user ceph, and starts it as the usual ceph-osd@ID.service.
)";

void give_to_ceph(const fs::path& directory, const FoundOsd& osd) {
  if (geteuid() != 0) return;
  const passwd* user = getpwnam("ceph");
  if (!user) throw Error(ENOENT, "there is no user ceph");
  // Never through a link in the directory, which that user can change.
  std::vector<fs::path> paths{fs::canonical(directory)};
  for (const auto& entry : fs::directory_iterator(directory)) paths.push_back(entry.path());
  for (const FoundDevice& device : osd.devices) paths.push_back(fs::canonical(device.path));
  for (const fs::path& path : paths) {
    if (lchown(path.c_str(), user->pw_uid, user->pw_gid) == 0) continue;
    throw system_error(errno, "cannot give " + path.string() + " to the user ceph");
  }
}

// An OSD that Ceph's own tools have made or copied has it only in its directory.
void keep_key(const fs::path& directory, const FoundOsd& osd) {
  if (!osd.property(kKeyProperty).empty()) return;
  if (!fs::exists(directory / "keyring")) {
    return fmt::print(stderr, "osd.{0} has no key: ceph auth get osd.{0} -o {1}\n", osd.id(),
                      (directory / "keyring").string());
  }
  const std::string key = chomp(
      run({{"ceph-authtool", directory / "keyring", "--name", "osd." + osd.id(), "--print-key"}}));
  for (const FoundDevice& device : osd.devices) hide_from_others(device.path);
  set_property(open_stopped(directory), kKeyProperty, key);
}

void activate(const FoundOsd& osd, const Words& devices, bool systemd) {
  if (!osd.problem.empty()) throw Error(ENODEV, "{}", osd.problem);
  if (!is_of_this_cluster(osd)) {
    throw Error(EINVAL, "it is of another cluster, {}", osd.property("ceph_fsid"));
  }
  const fs::path directory = configured_directory(osd.id());
  if (is_running(osd)) return fmt::print("osd.{} is running already\n", osd.id());
  if (fs::create_directories(directory)) fs::permissions(directory, fs::perms::owner_all);
  if (fs::exists(directory / "fsid") && !is_directory_of(directory, osd.label.fsid)) {
    throw Error(EEXIST, "{} belongs to another OSD", directory.string());
  }
  restore_files(directory, osd.label);
  set_links(directory, osd.devices);
  keep_key(directory, osd);
  give_to_ceph(directory, osd);
  if (systemd) start_service(osd.id(), to_string(osd.label.fsid), devices);
  fmt::print("osd.{} is {} {}\n", osd.id(), systemd ? "starting from" : "ready in",
             directory.string());
}

}  // namespace

void activate_command(const Words& words) {
  std::optional<std::string> name;
  Words devices;
  bool all = false;
  bool no_systemd = false;
  Arguments arguments(kActivateHelp);
  arguments.operand(name);
  arguments.flag("all", all, "every OSD of this cluster that has devices here");
  arguments.flag("no-systemd", no_systemd, "only prepare the directory and the devices");
  arguments.devices(devices);
  if (!arguments.parse(words)) return;
  if (all == name.has_value()) throw UsageError("give either an OSD's id or --all");

  size_t failures = 0;
  for (const FoundOsd& osd : name ? std::vector{find_osd(devices, *name)} : find_osds(devices)) {
    // One that was never finished is no failure, but one whose data device may yet come is.
    if (all && (!is_of_this_cluster(osd) || (osd.id().empty() && speaks_for_all(osd.label))))
      continue;
    try {
      activate(osd, devices, !no_systemd);
    } catch (const std::exception& error) {
      fmt::print(stderr, "osd.{}: {}\n", osd.id().empty() ? "?" : osd.id(), error.what());
      ++failures;
    }
  }
  if (failures > 0) throw Error(ENODEV, "{} of the OSDs could not be activated", failures);
}

}  // namespace tandem::tools

#include <fcntl.h>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/file.h>
#include <unistd.h>

#include <thread>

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
       tandem activate --arrived DEV [OPTIONS]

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

enum class Service { leave_alone, start, start_once_a_boot };

void activate(const FoundOsd& osd, const Words& devices, Service service) {
  if (!osd.problem.empty()) throw Error(ENODEV, "{}", osd.problem);
  if (!is_of_this_cluster(osd)) {
    throw Error(EINVAL, "it is of another cluster, {}", osd.property("ceph_fsid"));
  }
  const fs::path directory = configured_directory(osd.id());
  if (is_running(osd)) return fmt::print("osd.{} is running already\n", osd.id());
  if (fs::create_directories(directory)) fs::permissions(directory, fs::perms::owner_all);
  // The boot's unit and those of several devices may come to one OSD at once. A lock for all OSDs
  // would outlast the time that systemd gives each to start.
  const Descriptor turn = Descriptor::open(directory, O_RDONLY | O_DIRECTORY);
  flock(turn.get(), LOCK_EX);
  if (service == Service::start_once_a_boot && has_service(osd.id())) return;
  if (fs::exists(directory / "fsid") && !is_directory_of(directory, osd.fsid())) {
    throw Error(EEXIST, "{} belongs to another OSD", directory.string());
  }
  restore_files(directory, osd.label);
  set_links(directory, osd.devices);
  keep_key(directory, osd);
  give_to_ceph(directory, osd);
  const bool systemd = service != Service::leave_alone;
  if (systemd) start_service(osd.id(), osd.fsid(), devices);
  fmt::print("osd.{} is {} {}\n", osd.id(), systemd ? "starting from" : "ready in",
             directory.string());
}

// Opens those of this cluster's encrypted devices that `wanted` accepts. Returns why, for each OSD
// whose devices stay locked.
std::map<std::string, std::string> unlock(const std::vector<EncryptedDevice>& devices,
                                          const std::function<bool(const Lockbox&)>& wanted) {
  std::map<std::string, std::string> passphrases;
  std::map<std::string, std::string> failures;
  for (const EncryptedDevice& device : devices) {
    Lockbox lockbox{.osd_id = "?"};
    try {
      lockbox = device.lockbox();
      if (!wanted(lockbox) || !is_this_cluster(lockbox.cluster_fsid)) continue;
      if (failures.contains(lockbox.osd_id)) continue;
      std::string& passphrase = passphrases[lockbox.osd_fsid];
      if (passphrase.empty()) passphrase = lockbox.passphrase();
      device.open(passphrase);
    } catch (const Error& error) {
      failures.emplace(lockbox.osd_id, error.what());
    }
  }
  return failures;
}

void unlock_or_throw(const std::vector<EncryptedDevice>& devices,
                     const std::function<bool(const Lockbox&)>& wanted) {
  const auto failures = unlock(devices, wanted);
  if (!failures.empty()) throw Error(ENOKEY, "{}", failures.begin()->second);
}

// An array or a cached OSD can start without some devices, but those may be about to come.
bool would_start_short(const FoundOsd& osd) {
  return osd.problem.empty() && !osd.complete && !is_running(osd);
}

// Links that were set since the boot are enough, if they lead to all of it. Then no process is left
// in the OSD's unit that waits for somebody else's disk.
FoundOsd find_named(const std::string& id_or_fsid, const Words& devices) {
  const auto directories = devices.empty() ? known_directories() : std::vector<fs::path>();
  for (const fs::path& directory : directories) {
    const std::string id = chomp(read_file(directory / "whoami"));
    const bool named = id == id_or_fsid || (fs::exists(directory / "fsid") &&
                                            chomp(read_file(directory / "fsid")) == id_or_fsid);
    if (!named || !has_service(id)) continue;
    for (const FoundOsd& osd : Scan(link_targets({directory})).prompt_osds()) {
      if (osd.complete && is_directory_of(directory, osd.fsid())) return osd;
    }
  }
  Scan scan(devices, link_targets(directories));
  scan.prompt_osds();
  if (scan.locked().empty()) return find_osd(scan, id_or_fsid);
  unlock_or_throw(scan.locked(), [&](const Lockbox& lockbox) {
    return lockbox.osd_id == id_or_fsid || lockbox.osd_fsid == id_or_fsid;
  });
  Scan opened(devices, link_targets(directories));
  return find_osd(opened, id_or_fsid);
}

// Activates each OSD once, and goes on after a failure.
class Activation {
 public:
  Activation(Words devices, Service service) : devices_(std::move(devices)), service_(service) {}

  void start(const FoundOsd& osd) {
    if (!seen_.insert(osd.fsid()).second) return;
    try {
      activate(osd, devices_, service_);
    } catch (const std::exception& error) {
      fail(osd.id().empty() ? "?" : osd.id(), error.what());
    }
  }

  // Those that have all their devices do not wait for a slow one.
  void start_all(const std::vector<fs::path>& directories) {
    const auto deadline = std::chrono::steady_clock::now() + Scan::kDeadline;
    Scan scan(devices_, link_targets(directories));
    for (const FoundOsd& osd : scan.prompt_osds()) {
      if (osd.complete && is_of_this_cluster(osd)) start(osd);
    }
    std::vector<FoundOsd> osds = scan.all_osds();
    const auto still_locked = unlock(scan.locked(), [](const Lockbox&) { return true; });
    for (const auto& [id, why] : still_locked) fail(id, why);
    if (!scan.locked().empty()) osds = Scan(devices_, link_targets(directories)).all_osds();
    if (std::ranges::any_of(osds, would_start_short)) {
      std::this_thread::sleep_until(deadline);
      osds = Scan(devices_, link_targets(directories)).all_osds();
    }
    for (const FoundOsd& osd : osds) {
      // One that was never finished is no failure, but one whose data device may yet come is.
      if (is_of_this_cluster(osd) && !(osd.id().empty() && speaks_for_all(osd.label))) start(osd);
    }
    for (const fs::path& directory : directories) {
      if (std::ranges::any_of(
              osds, [&](const FoundOsd& osd) { return is_directory_of(directory, osd.fsid()); })) {
        continue;
      }
      const std::string id = chomp(read_file(directory / "whoami"));
      if (still_locked.contains(id)) continue;
      fail(id, fmt::format("none of its devices is here. If it is gone for good, remove {}",
                           directory.string()));
    }
    if (osds.empty() && failures_ == 0 &&
        !std::ranges::all_of(devices_, [](const fs::path& path) { return fs::exists(path); })) {
      throw Error(ENODEV, "no OSD was found, and some of the devices are not here");
    }
  }

  void finish() const {
    if (failures_ > 0) throw Error(ENODEV, "{} of the OSDs could not be activated", failures_);
  }

 private:
  void fail(const std::string& id, std::string_view why) {
    fmt::print(stderr, "osd.{}: {}\n", id, why);
    ++failures_;
  }

  const Words devices_;
  const Service service_;
  std::set<std::string> seen_;
  size_t failures_ = 0;
};

// Once in a boot, so that an OSD stays down if the operator has stopped it.
void start_if_complete(const std::string& arrived, const Words& devices, Activation& activation) {
  Scan one({arrived});
  std::vector<FoundOsd> parts = one.all_osds();
  if (!one.locked().empty()) {
    unlock_or_throw(one.locked(), [](const Lockbox&) { return true; });
    parts = find_osds({arrived});
  }
  for (const FoundOsd& part : parts) {
    if (has_service(part.id())) continue;
    Scan scan(devices, link_targets(known_directories()));
    const FoundOsd osd = find_osd(scan, part.fsid());
    if (has_service(osd.id()) || !is_of_this_cluster(osd)) continue;
    if (osd.complete) return activation.start(osd);
    fmt::print("The OSD {} waits for more devices\n", osd.fsid());
  }
}

}  // namespace

void activate_command(const Words& words) {
  std::optional<std::string> name;
  std::optional<std::string> arrived;
  std::optional<std::string> environment_file;
  Words devices;
  bool all = false;
  bool no_systemd = false;
  Arguments arguments(kActivateHelp);
  arguments.operand(name);
  arguments.flag("all", all, "every OSD of this cluster that has devices here");
  arguments.text("arrived", "DEV", arrived, "the OSD of that device, if it has all its others");
  arguments.flag("no-systemd", no_systemd, "only prepare the directory and the devices");
  arguments.text("environment-file", "FILE", environment_file,
                 "write the variables that load the plug-in there");
  arguments.devices(devices);
  if (!arguments.parse(words)) return;
  if (all + name.has_value() + arrived.has_value() != 1) {
    throw UsageError("give either an OSD's id, --all or --arrived");
  }
  if (environment_file) write_environment_file(*environment_file);

  const Service wanted = arrived ? Service::start_once_a_boot : Service::start;
  Activation activation(devices, no_systemd ? Service::leave_alone : wanted);
  if (arrived) {
    start_if_complete(*arrived, devices, activation);
  } else if (name) {
    activation.start(find_named(*name, devices));
  } else {
    // With --device, the other OSDs of this host are none of our business.
    activation.start_all(devices.empty() ? known_directories() : std::vector<fs::path>());
  }
  activation.finish();
}

}  // namespace tandem::tools

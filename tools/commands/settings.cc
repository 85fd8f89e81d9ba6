#include "objectstore/settings.h"

#include <fmt/core.h>

#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "tools/ceph/connection.h"
#include "tools/commands/arguments.h"
#include "tools/osd/directory.h"
#include "tools/osd/osd.h"

namespace tandem::tools {
namespace {

constexpr const char* kSettingsHelp =
    R"(Usage: tandem settings OSD [--set NAME=VALUE]... [--format text|json]

Prints the settings of an OSD, given by its id or its directory. A running OSD takes a change at
once. They are kept in the label of its data device.

  epochs_in_flight   commits written at once; 1 writes them strictly one after another
For class ssd:
  discard_rate       tell the SSDs of this much freed space in a second at most, such as 256M, or off
For an OSD with a cache:
  cache_mode         writeback, writethrough or passthrough; see 'tandem cache --help'
  cache_tree_share   the writes of its bit-tree to aim at for each block, such as 0.01, or off
For an OSD with parity:
  parity_commit_blocks  a parity commit starts when this many 4 KiB blocks wait for one
For class hdd, and the last also with parity:
  early_ack          on: a backup acknowledges writes before they are durable. If the primary is
                     down or lost while the backups crash, acknowledged writes are LOST
  early_ack_bytes    writers wait when this much is acknowledged and not durable, such as 8M
  early_ack_time     or when the oldest of it is this old, such as 500ms
  journal_full_time  a journal that is full for this long is a health warning, such as 5min
  replay_after_idle  logged data moves home after this long without use, such as 5s, or never
  replay_window      and at these local times, such as 22:30-06:00, or none
  bit_tree_share     the writes of the bit-tree to aim at for each commit, such as 0.01
)";

}  // namespace

void settings_command(const Words& words) {
  std::optional<std::string> osd;
  Words assignments;
  std::string client;
  bool json = false;
  Arguments arguments(kSettingsHelp);
  arguments.osd(osd);
  arguments.repeated("set", "NAME=VALUE", assignments, "change a setting");
  arguments.client(client);
  arguments.format(json);
  if (!arguments.parse(words)) return;

  const SettingValues changes = parse_assignments(assignments);
  const std::filesystem::path directory = directory_of(osd.value_or(""));
  const bool only_peeks = changes.empty() || is_in_use(directory);
  DeviceSet devices(only_peeks ? open_devices(directory, FileDevice::Access::peek)
                               : open_stopped(directory));
  const DeviceIdentity& label = devices.data().label.identity;
  std::string lines;
  for (const auto& [name, value] : changes) {
    check_setting(label, name, value);
    lines += fmt::format("{}={}\n", name, value);
  }
  if (!only_peeks) {
    for (const auto& [name, value] : changes)
      devices.set_property(property_of_setting(name), value);
  } else if (!changes.empty()) {
    Osd osd(directory, client, Osd::Use::change);
    if (!osd.running()) throw Error(EAGAIN, "the OSD has just stopped; try again");
    osd.ask("set", lines);
  }
  SettingValues settings = settings_of(label);
  for (const auto& [name, value] : changes) settings[name] = value;
  if (json) return fmt::print("{}\n", Json(settings).dump(2));
  for (const auto& [name, value] : settings) fmt::print("{}={}\n", name, value);
}

}  // namespace tandem::tools

#include "tools/osd/replace.h"

#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "tools/osd/blank_device.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

std::string link_of(const ArrayLayout& array, uint32_t seat) {
  return seat < array.ssds() ? data_link(seat) : parity_log_link(seat - array.ssds());
}

uint32_t choose_seat(const Roster& roster, const std::optional<std::string>& member) {
  const ArrayGeometry& array = roster.geometry;
  const Roster::Snapshot view = roster.view();
  std::string links;
  for (uint32_t seat = 0; seat < array.seats(); ++seat) {
    if (member == link_of(array, seat)) return seat;
    links += " " + link_of(array, seat);
  }
  if (member) throw Error(EINVAL, "the array has no member '{}'; it has:{}", *member, links);
  if (const ec::Mask lost = array.all_seats() & ~view->attached) return std::countr_zero(lost);
  // One that has failed may look like one that is being rebuilt.
  if (const ec::Mask behind = view->attached & ~view->trusted) {
    throw Error(EINVAL, "{} can be read but is out of date: to replace it, give --member {}",
                roster.describe(ec::lowest_bits(behind, 1)),
                link_of(array, std::countr_zero(behind)));
  }
  throw Error(EINVAL, "no device of the array is lost: say with --member which one to replace");
}

// The seat that the device holds, or has been labelled for.
std::optional<uint32_t> own_seat(const Roster& roster, const fs::path& path) {
  const std::optional<DeviceIdentity> own =
      identify(*FileDevice::open(path, FileDevice::Access::peek));
  const DeviceIdentity& array = roster.label().identity;
  if (!own || own->fsid != array.fsid || own->array != array.array) return std::nullopt;
  const uint64_t serial = array.membership.seats[own->seat()].serial;
  if (own->membership.serial != serial && own->membership.replaces != serial) return std::nullopt;
  return own->seat();
}

}  // namespace

std::string link_member(const fs::path& directory, const fs::path& device,
                        const std::optional<std::string>& member) {
  const Devices members = open_devices(directory, FileDevice::Access::peek);
  const DeviceSet set(members);
  if (!set.roster()) throw Error(EINVAL, "{} has no parity to rebuild from", directory.string());
  const Roster& roster = *set.roster();
  std::optional<uint32_t> seat = own_seat(roster, device);
  if (seat && member && *seat != choose_seat(roster, member)) {
    throw Error(EEXIST, "{} is this array's {}", device.string(), link_of(roster.geometry, *seat));
  }
  if (!seat) {
    seat = choose_seat(roster, member);
    label_replacement(members, *seat, *open_blank_device(device));
  }
  std::string link = link_of(roster.geometry, *seat);
  replace_symlink(fs::absolute(device), directory / link);
  return link;
}

void rebuild(Osd& osd, bool wait) {
  if (osd.running()) osd.ask("attach");
  if (!wait) return;
  const uint64_t missing = osd.metrics()["members_missing"];
  Osd::Metrics last = osd.watch("members_rebuilding", [](Osd::Metrics& metrics) {
    return fmt::format("rebuilding: {}% done, {} MiB written", metrics["rebuild_percent"],
                       metrics["rebuild_bytes"] / kMiB);
  });
  if (last["members_missing"] > missing) {
    throw Error(EIO, "a device failed during the rebuild; see 'ceph health detail'");
  }
  fmt::print("{}\n", missing == 0
                         ? "the array is whole"
                         : fmt::format("the array still lacks {} of its devices", missing));
}

}  // namespace tandem::tools

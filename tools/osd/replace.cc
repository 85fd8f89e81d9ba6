#include "tools/osd/replace.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/directory.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

bool is_at(const std::shared_ptr<Device>& device, const fs::path& path) {
  return device && dynamic_cast<const FileDevice&>(*device).is_at(path);
}

// Names change, so a link may lead to the device of any seat.
std::optional<uint32_t> seat_behind(const Roster& roster, const fs::path& link) {
  const Roster::Snapshot view = roster.view();
  for (uint32_t seat = 0; seat < view->devices.size(); ++seat) {
    if (is_at(view->devices[seat], link)) return seat;
  }
  return std::nullopt;
}

// For each seat: the link to its device, or else one that leads to no member, its own if possible.
std::vector<std::string> links_of_seats(const Roster& roster, const fs::path& directory) {
  std::vector<std::string> links(roster.geometry.seats());
  std::vector<std::string> spare;
  DeviceIdentity member = roster.label().identity;
  for (uint32_t seat = 0; seat < links.size(); ++seat) {
    member.take_seat(seat);
    const std::string link = link_name(member);
    const std::optional<uint32_t> behind = seat_behind(roster, directory / link);
    if (behind && links[*behind].empty()) {
      links[*behind] = link;
    } else if (!ec::has_bit(roster.view()->attached, seat)) {
      links[seat] = link;
    } else {
      spare.push_back(link);
    }
  }
  for (std::string& link : links) {
    if (!link.empty()) continue;
    link = spare.back();
    spare.pop_back();
  }
  return links;
}

uint32_t choose_seat(const Roster& roster, const std::vector<std::string>& links,
                     const std::optional<std::string>& member) {
  if (member) {
    const auto found = std::ranges::find(links, *member);
    if (found != links.end()) return found - links.begin();
    throw Error(EINVAL, "the array has no member '{}'; it has: {}", *member, fmt::join(links, " "));
  }
  const Roster::Snapshot view = roster.view();
  const ec::Mask missing = roster.geometry.all_seats() & ~view->attached;
  if (ec::count_bits(missing) == 1) return std::countr_zero(missing);
  // One that is only away must not lose its seat, and one that has failed may still be readable.
  std::string lost;
  ec::for_each_bit(roster.geometry.all_seats() & ~view->trusted, [&](uint32_t seat) {
    lost += fmt::format("{} {} for {}", lost.empty() ? ":" : ",", links[seat],
                        roster.describe(ec::bit(seat)));
  });
  throw Error(EINVAL, "{}say with --member which one to replace{}",
              lost.empty() ? "no device of the array is lost: " : "", lost);
}

// The seat that the device holds, or has been labelled for.
std::optional<uint32_t> own_seat(const Roster& roster, const fs::path& path) {
  const std::optional<DeviceIdentity> own =
      identify(*FileDevice::open(path, FileDevice::Access::peek));
  const DeviceIdentity& array = roster.label().identity;
  if (!own || own->fsid != array.fsid) return std::nullopt;
  const uint64_t serial = array.membership.seats[own->seat()].serial;
  if (own->membership.serial != serial && own->membership.replaces != serial) return std::nullopt;
  return own->seat();
}

}  // namespace

std::string link_member(const fs::path& directory, const fs::path& device,
                        const std::optional<std::string>& member) {
  Devices members = open_devices(directory, FileDevice::Access::peek);
  // One of its own may be what the array needs to be opened at all.
  if (const auto given = FileDevice::open(device, FileDevice::Access::peek);
      to_string(identify(*given).value_or(DeviceIdentity{}).fsid) ==
          chomp(read_file(directory / "fsid")) &&
      std::ranges::none_of(members, [&](const auto& one) { return is_at(one, device); })) {
    members.push_back(given);
  }
  const DeviceSet set(members);
  if (!set.roster()) throw Error(EINVAL, "{} has no parity to rebuild from", directory.string());
  const Roster& roster = *set.roster();
  const std::vector<std::string> links = links_of_seats(roster, directory);
  std::optional<uint32_t> seat = own_seat(roster, device);
  if (seat && member && *seat != choose_seat(roster, links, member)) {
    throw Error(EEXIST, "{} is this array's {}", device.string(), links[*seat]);
  }
  if (!seat) {
    seat = choose_seat(roster, links, member);
    const auto blank = open_blank_device(device);
    hide_from_others(device);
    label_replacement(members, *seat, *blank);
  }
  replace_symlink(fs::absolute(device), directory / links[*seat]);
  return links[*seat];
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

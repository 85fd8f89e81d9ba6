#include <fmt/core.h>

#include "kv/base/size.h"
#include "tools/ceph/connection.h"
#include "tools/commands/arguments.h"
#include "tools/osd/inventory.h"

namespace tandem::tools {
namespace {

constexpr const char* kListHelp = R"(Usage: tandem list [--device DEV]... [--format text|json]

Shows the TandemStore OSDs whose devices are on this host, from their labels alone.
)";

Json describe_devices(const std::vector<FoundDevice>& devices) {
  Json list = Json::array();
  for (const FoundDevice& device : devices) {
    list.push_back({{"path", device.path},
                    {"role", purpose_name(device.label)},
                    {"link", link_name(device.label)},
                    {"bytes", device.bytes},
                    {"signature", device.has_signature},
                    {"encrypted", EncryptedDevice::under(device.path).has_value()}});
  }
  return list;
}

Json describe_osd(const FoundOsd& osd) {
  return {{"id", osd.id().empty() ? Json() : Json(std::stoi(osd.id()))},
          {"fsid", to_string(osd.label.fsid)},
          {"cluster_fsid", osd.property("ceph_fsid")},
          {"shape", shape_name(osd.label)},
          {"running", is_running(osd)},
          {"problem", osd.problem.empty() ? Json() : Json(osd.problem)},
          {"devices", describe_devices(osd.devices)},
          {"former_devices", describe_devices(osd.former)}};
}

void print_osd(const FoundOsd& osd) {
  fmt::print("osd.{}  {}  {}  fsid {}\n", osd.id().empty() ? "?" : osd.id(), shape_name(osd.label),
             is_running(osd) ? "running" : "stopped", to_string(osd.label.fsid));
  for (const FoundDevice& device : osd.devices) {
    const std::optional<EncryptedDevice> lower = EncryptedDevice::under(device.path);
    fmt::print("  {:<16}{}  {}{}\n", link_name(device.label), device.path.string(),
               format_size(device.bytes), lower ? "  encrypted on " + lower->path.string() : "");
  }
  for (const FoundDevice& device : osd.former)
    fmt::print("  {:<16}{}\n", "not in use", device.path.string());
  if (!std::ranges::all_of(osd.devices, &FoundDevice::has_signature)) {
    fmt::print(
        "  Warning: to other programs its devices look blank. Restart it with this version of "
        "TandemStore.\n");
  }
  if (!osd.problem.empty()) fmt::print("  It cannot start: {}\n", osd.problem);
}

}  // namespace

void list_command(const Words& words) {
  Words devices;
  bool json = false;
  Arguments arguments(kListHelp);
  arguments.devices(devices);
  arguments.format(json);
  if (!arguments.parse(words)) return;

  Scan scan(devices);
  const std::vector<FoundOsd> osds = scan.all_osds();
  Json list = Json::array();
  for (const FoundOsd& osd : osds) json ? list.push_back(describe_osd(osd)) : print_osd(osd);
  if (json) fmt::print("{}\n", list.dump(2));
  for (const EncryptedDevice& device : scan.locked()) {
    fmt::print(json ? stderr : stdout,
               "{} is of the OSD {}, and locked: 'tandem activate' opens it\n",
               device.path.string(), device.osd_fsid);
  }
  if (!json && osds.empty() && scan.locked().empty())
    fmt::print("No device has a TandemStore label.\n");
}

}  // namespace tandem::tools

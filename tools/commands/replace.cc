#include "tools/osd/replace.h"

#include <fmt/core.h>

#include "tools/commands/arguments.h"

namespace tandem::tools {
namespace {

constexpr const char* kReplaceHelp =
    R"(Usage: tandem replace DIR [--with DEV] [--member LINK] [OPTIONS]

Rebuilds a device of the array whose 'osd data' directory is DIR, and shows the progress. A running
OSD does the work while it serves. Without --with, the devices that are linked already are taken
back or their rebuild goes on. Ctrl-C loses nothing: the OSD resumes the rebuild by itself.

Examples:
  tandem replace /var/lib/ceph/osd/ceph-3 --with /dev/sdk
  tandem replace /var/lib/ceph/osd/ceph-3 --with /dev/sdk --member block.data2
)";

}  // namespace

void replace_command(const Words& words) {
  std::optional<std::string> directory;
  std::optional<std::string> device;
  std::optional<std::string> member;
  std::optional<std::string> client;
  bool no_wait = false;
  Arguments arguments(kReplaceHelp);
  arguments.operand(directory);
  arguments.text("with", "DEV", device, "the new device, or one of the array's own that is back");
  arguments.text("member", "LINK", member,
                 "the one to replace, by its link in DIR (default: the one that is missing)");
  arguments.flag("no-wait", no_wait, "leave the rebuild to the OSD");
  arguments.text("name", "CLIENT", client, "the Ceph user to act as (default: client.admin)");
  if (!arguments.parse(words)) return;
  if (!directory) throw UsageError("the OSD's directory is required");
  if (member && !device) throw UsageError("--member needs --with");

  // Before anything is changed, since a running OSD is reached through the cluster.
  Osd osd(*directory, client.value_or("client.admin"));
  if (device) fmt::print("{} is now {}\n", link_member(*directory, *device, member), *device);
  rebuild(osd, !no_wait);
}

}  // namespace tandem::tools

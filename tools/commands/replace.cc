#include "tools/osd/replace.h"

#include <fmt/core.h>

#include "tools/commands/arguments.h"
#include "tools/osd/directory.h"
#include "tools/osd/encryption.h"

namespace tandem::tools {
namespace {

constexpr const char* kReplaceHelp =
    R"(Usage: tandem replace OSD [--with DEV] [--member LINK] [OPTIONS]

Rebuilds a device of an array, given by its OSD's id or directory, and shows the progress. A running
OSD does the work while it serves. Without --with, the devices that are linked already are taken
back or their rebuild goes on. Ctrl-C loses nothing: the OSD resumes the rebuild by itself.

Examples:
  tandem replace 3 --with /dev/sdk
  tandem replace 3 --with /dev/sdk --member block.data2
)";

}  // namespace

void replace_command(const Words& words) {
  std::optional<std::string> name;
  std::optional<std::string> device;
  std::optional<std::string> member;
  std::string client;
  bool no_wait = false;
  Arguments arguments(kReplaceHelp);
  arguments.osd(name);
  arguments.text("with", "DEV", device, "the new device, or one of the array's own that is back");
  arguments.text(
      "member", "LINK", member,
      "the one to replace, by its link in the directory (default: the one that is missing)");
  arguments.flag("no-wait", no_wait, "leave the rebuild to the OSD");
  arguments.client(client);
  if (!arguments.parse(words)) return;
  if (member && !device) throw UsageError("--member needs --with");

  // Before anything is changed, since a running OSD is reached through the cluster.
  const std::filesystem::path directory = directory_of(name.value_or(""));
  Osd osd(directory, client, Osd::Use::change);
  if (device) {
    const std::string link = link_member(directory, encrypt_like(directory, *device), member);
    fmt::print("{} is now {}\n", link, *device);
  }
  rebuild(osd, !no_wait);
}

}  // namespace tandem::tools

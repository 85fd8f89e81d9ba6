#include "tools/osd/service.h"

#include <cstdlib>

#include "kv/base/error.h"
#include "tools/ceph/plugin.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

std::string unit_of(const std::string& id) { return fmt::format("ceph-osd@{}.service", id); }

fs::path drop_in_of(const std::string& id) {
  const char* chosen = std::getenv("TANDEM_UNIT_DIRECTORY");
  return fs::path(chosen ? chosen : "/run/systemd/system") / (unit_of(id) + ".d/tandemstore.conf");
}

std::string unit_word(std::string_view word) {
  std::string quoted = "\"";
  for (const char byte : word) {
    if (byte == '\n' || byte == '$') throw Error(EINVAL, "a systemd unit cannot name '{}'", word);
    if (byte == '"' || byte == '\\') quoted += '\\';
    quoted.append(byte == '%' ? 2 : 1, byte);
  }
  return quoted + '"';
}

}  // namespace

void start_service(const std::string& id, const std::string& fsid,
                   const std::vector<std::string>& devices) {
  std::string text = "# Made by 'tandem activate'.\n[Service]\n";
  for (const auto& [name, value] : with_plugin({}).environment) {
    text += fmt::format("Environment={}\n", unit_word(fmt::format("{}={}", name, value)));
  }
  text += "# It may fail, since an OSD of another store may have the id by then.\n";
  text += fmt::format("ExecStartPre=-{} activate --no-systemd {}",
                      unit_word(fs::read_symlink("/proc/self/exe").native()), fsid);
  for (const std::string& device : devices) {
    text += " --device " + unit_word(fs::absolute(device).native());
  }
  const fs::path file = drop_in_of(id);
  fs::create_directories(file.parent_path());
  fs::remove(file);
  create_file(file, text + "\n");
  run({{"systemctl", "enable", "--runtime", unit_of(id)}});
  // At boot, waiting for it would wait for the unit that runs this.
  run({{"systemctl", "start", "--no-block", unit_of(id)}});
}

void remove_service(const std::string& id) {
  if (fs::remove(drop_in_of(id))) run({{"systemctl", "disable", "--runtime", unit_of(id)}});
}

}  // namespace tandem::tools

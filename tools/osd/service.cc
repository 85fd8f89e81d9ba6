#include "tools/osd/service.h"

#include <boost/algorithm/string/replace.hpp>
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

fs::path environment_file_of(const std::string& id) {
  return drop_in_of(id).replace_extension("environment");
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
  for (const auto& [name, value] : plugin_variables()) {
    text += fmt::format("Environment={}\n", unit_word(fmt::format("{}={}", name, value)));
  }
  const fs::path environment = environment_file_of(id);
  text += "# /etc/default/ceph overrides those lines. This file, made at each start, joins both.\n";
  text += fmt::format("EnvironmentFile=-{}\n",
                      boost::replace_all_copy(environment.native(), "%", "%%"));
  text += fmt::format("ExecStartPre=-/bin/rm -f {}\n", unit_word(environment.native()));
  text += "# It may fail, since an OSD of another store may have the id by then.\n";
  text += fmt::format("ExecStartPre=-{} activate --no-systemd --environment-file {} {}",
                      unit_word(fs::read_symlink("/proc/self/exe").native()),
                      unit_word(environment.native()), fsid);
  for (const std::string& device : devices) {
    text += " --device " + unit_word(fs::absolute(device).native());
  }
  const fs::path file = drop_in_of(id);
  fs::create_directories(file.parent_path());
  fs::remove(file);
  create_file(file, text + "\n");
  run({{"systemctl", "enable", "--runtime", unit_of(id)}});
  // Starts that lacked a device must not count against this one. An unloaded unit has had none.
  try {
    run({{"systemctl", "reset-failed", unit_of(id)}});
  } catch (const Error& error) {
    if (!std::string_view(error.what()).ends_with("not loaded."))
      fmt::print(stderr, "{}\n", error.what());
  }
  // At boot, waiting for it would wait for the unit that runs this.
  run({{"systemctl", "start", "--no-block", unit_of(id)}});
}

bool has_service(const std::string& id) { return fs::exists(drop_in_of(id)); }

void write_environment_file(const fs::path& file) {
  std::string text;
  for (const auto& [name, value] : with_plugin({}).environment) {
    text += name + "=\"";
    for (const char byte : value) {
      if (std::string_view("\"\\$`").find(byte) != std::string_view::npos) text += '\\';
      text += byte;
    }
    text += "\"\n";
  }
  fs::remove(file);
  create_file(file, text);
}

void remove_service(const std::string& id) {
  fs::remove(environment_file_of(id));
  if (fs::remove(drop_in_of(id))) run({{"systemctl", "disable", "--runtime", unit_of(id)}});
}

}  // namespace tandem::tools

#include "tools/osd/directory.h"

#include <algorithm>

#include "objectstore/osd_directory.h"
#include "objectstore/settings.h"
#include "tools/ceph/keyring.h"
#include "tools/system/process.h"

namespace tandem::tools {

namespace fs = std::filesystem;

fs::path configured_directory(const std::string& id, const fs::path& configuration) {
  Program program{
      {"ceph-conf", "--name", "osd." + id, "--no-mon-config", "--show-config-value", "osd_data"}};
  if (!configuration.empty()) program.environment["CEPH_CONF"] = configuration;
  return chomp(run(program));
}

fs::path directory_of(const std::string& osd) {
  const bool is_id = osd.find_first_not_of("0123456789") == std::string::npos;
  fs::path directory = is_id ? configured_directory(osd) : fs::path(osd);
  if (!fs::is_directory(directory)) {
    throw Error(ENOENT, "there is no OSD directory {}{}", directory.string(),
                is_id ? "; 'tandem activate' makes it from the OSD's devices" : "");
  }
  const std::string type =
      fs::exists(directory / "type") ? chomp(read_file(directory / "type")) : "";
  if (type != kStoreType) {
    throw Error(EINVAL, "{} is not a TandemStore OSD{}", directory.string(),
                type.empty() ? "" : ": it is " + type);
  }
  return directory;
}

std::vector<fs::path> known_directories() {
  std::vector<fs::path> found;
  std::error_code ignored;
  const fs::path first = configured_directory("0");
  const std::string stem = first.native().substr(0, first.native().size() - 1);
  for (const auto& entry : fs::directory_iterator(first.parent_path(), ignored)) {
    const auto content = [&](const char* name) {
      return fs::exists(entry.path() / name, ignored) ? chomp(read_file(entry.path() / name)) : "";
    };
    // Not one that has been put aside under another name.
    if (content("type") == kStoreType && entry.path() == stem + content("whoami")) {
      found.push_back(entry.path());
    }
  }
  std::ranges::sort(found);
  return found;
}

std::vector<std::string> link_targets(const std::vector<fs::path>& directories) {
  std::vector<std::string> targets;
  for (const fs::path& directory : directories) {
    for (const auto& entry : fs::directory_iterator(directory)) {
      if (!entry.is_symlink() || !entry.path().filename().native().starts_with(kDataLink)) continue;
      fs::path target = (directory / fs::read_symlink(entry)).lexically_normal();
      if (target.native().starts_with("/dev/")) target = fs::weakly_canonical(target);
      if (std::ranges::count(targets, target.native()) == 0) targets.push_back(target);
    }
  }
  return targets;
}

std::string link_name(const DeviceIdentity& device) {
  if (purpose_name(device) == std::string_view("cache")) return std::string(kCacheLink);
  if (device.role == DeviceRole::data) return data_link(device.number);
  return device.role == DeviceRole::journal ? journal_link(device.number)
                                            : parity_log_link(device.number);
}

void set_links(const fs::path& directory, const std::vector<FoundDevice>& devices) {
  std::vector<fs::path> stale;
  for (const auto& entry : fs::directory_iterator(directory)) {
    const std::string name = entry.path().filename();
    if (entry.is_symlink() && name.starts_with(kDataLink)) stale.push_back(entry.path());
  }
  for (const FoundDevice& device : devices) {
    const fs::path link = directory / link_name(device.label);
    std::erase(stale, link);
    // A name that still leads there, as one under /dev/disk/by-id does, is the operator's choice.
    std::error_code ignored;
    if (fs::canonical(link, ignored) != fs::canonical(device.path)) {
      replace_symlink(fs::absolute(device.path), link);
    }
  }
  for (const fs::path& link : stale) fs::remove(link);
  sync_directory(directory);
}

void restore_files(const fs::path& directory, const DeviceIdentity& label) {
  auto files = label.properties;
  files["type"] = kStoreType;
  files["fsid"] = to_string(label.fsid);
  for (const auto& [name, value] : files) {
    if (name == kKeyProperty || name.starts_with(property_of_setting("")) ||
        name.find('/') != std::string::npos || fs::exists(directory / name)) {
      continue;
    }
    create_file(directory / name, value + "\n", 0600);
  }
  if (files.contains(kKeyProperty) && !fs::exists(directory / "keyring")) {
    create_keyring(directory / "keyring", {{"osd." + files["whoami"], files[kKeyProperty]}});
  }
}

bool is_directory_of(const fs::path& directory, const std::string& fsid) {
  const auto holds = [&](const char* file, std::string_view text) {
    return fs::exists(directory / file) && chomp(read_file(directory / file)) == text;
  };
  return holds("type", kStoreType) && holds("fsid", fsid);
}

}  // namespace tandem::tools

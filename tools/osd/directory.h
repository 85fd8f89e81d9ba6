#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "objectstore/format.h"

// An OSD's 'osd data' directory, which can be made anew from the labels of its devices.
namespace tandem::tools {

// The label keeps the OSD's key under this name. It must not be shown.
inline constexpr const char* kKeyProperty = "osd_key";

struct FoundDevice {
  std::filesystem::path path;
  DeviceIdentity label;
  uint64_t bytes = 0;
  bool has_signature = true;
};

// As Ceph's configuration has it, which is the usual one if `configuration` is empty.
std::filesystem::path configured_directory(const std::string& id,
                                           const std::filesystem::path& configuration = {});
// For an operand that is an OSD's id or its directory.
std::filesystem::path directory_of(const std::string& osd);

// Those of TandemStore, if the configured ones lie side by side and end with their ids.
std::vector<std::filesystem::path> known_directories();
// Where their links lead, without touching what is there, since that may hang.
std::vector<std::string> link_targets(const std::vector<std::filesystem::path>& directories);

// Such as `block.data2`.
std::string link_name(const DeviceIdentity& device);
// Leaves links to exactly these devices.
void set_links(const std::filesystem::path& directory, const std::vector<FoundDevice>& devices);
// Writes the files that the label holds, if they are missing.
void restore_files(const std::filesystem::path& directory, const DeviceIdentity& label);
// Whether it is of TandemStore and has that fsid.
bool is_directory_of(const std::filesystem::path& directory, const std::string& fsid);

}  // namespace tandem::tools

#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "objectstore/file_device.h"
#include "objectstore/format.h"

namespace tandem::glue {

// The devices that an OSD directory links to, open, and what their labels said at that moment.
class LinkedDevices {
 public:
  LinkedDevices(const std::filesystem::path& directory, FileDevice::Access access);

  // The devices as the links are now. Those that are open already stay the same.
  LinkedDevices relinked() const;

  const Devices& all() const { return devices_; }
  Devices labelled() const;
  // The first data device's label, or an array's newest. Null if there is none.
  const DeviceIdentity* data_label() const;

  // Throws unless every labelled device belongs to the OSD that the directory names.
  void verify_owner() const;

  // Keeps the store that is there, or makes one if all devices are blank, and then writes the
  // directory's `type` and `fsid`. `fsid` is the one that the caller insists on.
  void make_store(std::optional<Uuid> fsid) const;

  // For `ceph osd metadata`.
  std::map<std::string, std::string> describe() const;
  // The kernel's names of the disks beneath.
  std::set<std::string> disks() const;

 private:
  LinkedDevices(std::filesystem::path directory, Devices devices);

  std::optional<Uuid> directory_fsid() const;
  void verify_fsid(const Uuid& fsid) const;
  void format_blank(const Uuid& fsid) const;

  std::filesystem::path directory_;
  Devices devices_;
  std::vector<std::optional<DeviceIdentity>> labels_;  // One for each device.
};

}  // namespace tandem::glue

#pragma once

#include "tools/osd/directory.h"

namespace tandem::tools {

// The devices on this host that carry the labels of one OSD.
struct FoundOsd {
  DeviceIdentity label;  // The one that speaks for all, if that was found; else any.
  std::vector<FoundDevice> devices;
  std::vector<FoundDevice> former;  // Replaced or detached, or a second path to one of the above.
  std::string problem;              // Why it cannot start; empty if it can.

  std::string property(const std::string& name) const;
  // Empty without its first data device.
  std::string id() const { return property("whoami"); }
};

// Reads the labels of these devices, or without any, of all block devices. It takes no locks.
std::vector<FoundOsd> find_osds(const std::vector<std::string>& paths);
// The one with that id or fsid.
FoundOsd find_osd(const std::vector<std::string>& paths, const std::string& id_or_fsid);

bool is_running(const FoundOsd& osd);
// Whether a label holds the OSD's id and files.
bool speaks_for_all(const DeviceIdentity& label);
// Any OSD is, if Ceph's configuration names no cluster.
bool is_of_this_cluster(const FoundOsd& osd);

}  // namespace tandem::tools

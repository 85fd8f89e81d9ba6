#pragma once

#include <set>

#include "tools/osd/device_probes.h"
#include "tools/osd/directory.h"
#include "tools/osd/encryption.h"

namespace tandem::tools {

// The devices on this host that carry the labels of one OSD.
struct FoundOsd {
  DeviceIdentity label;  // The one that speaks for all, if that was found; else any.
  std::vector<FoundDevice> devices;
  std::vector<FoundDevice> former;  // Replaced or detached, or a second path to one of the above.
  std::string problem;              // Why it cannot start; empty if it can.
  bool complete = false;            // It can, and lacks no device that it had when it last ran.

  std::string property(const std::string& name) const;
  std::string fsid() const { return to_string(label.fsid); }
  // Empty without its first data device.
  std::string id() const { return property("whoami"); }
};

// Reads the labels of some devices, all at once. It takes no locks, and a hung device holds up no
// other.
class Scan {
 public:
  // Long enough for a disk to spin up.
  static constexpr std::chrono::seconds kDeadline{20};

  // Without `paths` it reads the `known` ones, and then all block devices.
  explicit Scan(const std::vector<std::string>& paths, const std::vector<std::string>& known = {});

  // What the devices hold that answer at once, and what those hold that answer by the deadline.
  std::vector<FoundOsd> prompt_osds();
  std::vector<FoundOsd> all_osds();
  // The encrypted devices that are not open, of those that the last of these two has read.
  const std::vector<EncryptedDevice>& locked() const { return locked_; }

 private:
  std::vector<FoundOsd> read_labels(const std::vector<std::string>& paths);
  void complain(const std::string& line);

  const bool named_;
  DeviceProbes probes_;
  std::set<std::string> complaints_;
  std::vector<EncryptedDevice> locked_;
};

inline std::vector<FoundOsd> find_osds(const std::vector<std::string>& paths) {
  return Scan(paths).all_osds();
}
// The one with that id or fsid. It waits for slow devices only if it lacks one.
FoundOsd find_osd(Scan& scan, const std::string& id_or_fsid);

bool is_running(const FoundOsd& osd);
// Whether a label holds the OSD's id and files.
bool speaks_for_all(const DeviceIdentity& label);
// Any is, if Ceph's configuration names no cluster.
bool is_this_cluster(const std::string& fsid);
bool is_of_this_cluster(const FoundOsd& osd);

}  // namespace tandem::tools

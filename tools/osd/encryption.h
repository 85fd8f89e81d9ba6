#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "objectstore/file_device.h"

// Encryption at rest, by cryptsetup. All devices of an OSD are LUKS2 volumes with one passphrase.
// The monitors keep it where ceph-volume keeps its own, and give it to the OSD's *lockbox* client.
// The secret of that client is in each volume's header.
namespace tandem::tools {

struct Lockbox {
  // Asks the monitors.
  std::string passphrase() const;

  std::string osd_id;
  std::string osd_fsid;
  std::string cluster_fsid;
  std::string secret;
};

// A device that holds one of our LUKS volumes.
struct EncryptedDevice {
  // Nothing if it holds something else.
  static std::optional<EncryptedDevice> at(const std::filesystem::path& path);
  // The one of which `mapped` is the open volume, if it is one.
  static std::optional<EncryptedDevice> under(const std::filesystem::path& mapped);
  // Overwrites the start of a device, and leaves the new volume open.
  static EncryptedDevice create(const std::filesystem::path& path, const Lockbox& lockbox,
                                const std::string& passphrase);

  // Where the volume is while it is open.
  std::filesystem::path mapped() const;
  Lockbox lockbox() const;
  void open(const std::string& passphrase) const;
  // Takes on the space by which the device has grown.
  void grow() const;
  // Closes the volume, destroys its key and leaves the device blank.
  void erase() const;

  std::filesystem::path path;
  std::string osd_fsid;
  std::string uuid;
};

// Throws if the device is a file, or too small for a volume.
void check_encryptable(FileDevice& device);

// A new one, of 1,024 random bits.
std::string generate_passphrase();

// The path by which the OSD in `directory` is to use a device. For an encrypted OSD, a blank device
// first gets a volume with that OSD's passphrase.
std::filesystem::path encrypt_like(const std::filesystem::path& directory,
                                   const std::filesystem::path& device);

}  // namespace tandem::tools

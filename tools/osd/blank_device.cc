#include "tools/osd/blank_device.h"

#include <sys/stat.h>

#include <fstream>
#include <map>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "objectstore/device/signature.h"
#include "objectstore/format.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

// The same for every name of one device.
std::pair<dev_t, ino_t> identity_of(const fs::path& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) throw system_error(errno, path.native());
  if (S_ISBLK(status.st_mode)) return {status.st_rdev, 0};
  if (S_ISREG(status.st_mode)) return {status.st_dev, status.st_ino};
  throw Error(ENOTBLK, "{} is neither a block device nor a regular file", path.string());
}

// What backs another's loop device may go at any moment, and is then not ours.
bool is_same(const fs::path& backing, const fs::path& path) try {
  return identity_of(backing) == identity_of(path);
} catch (const Error&) {
  return false;
}

// A loop device takes no lock on what backs it.
void check_backs_no_loop_device(const fs::path& path) {
  std::error_code ignored;
  for (const auto& device : fs::directory_iterator("/sys/block", ignored)) {
    std::string backing;
    if (std::getline(std::ifstream(device.path() / "loop/backing_file"), backing) &&
        is_same(backing, path)) {
      throw Error(EBUSY, "{0} is in use: it backs /dev/{1}. 'losetup --detach /dev/{1}' frees it",
                  path.string(), device.path().filename().string());
    }
  }
}

void check_no_label(Device& device) {
  std::string which;
  try {
    const std::optional<DeviceIdentity> identity = identify(device);
    if (!identity) return;
    which = to_string(identity->fsid);
  } catch (const Error& error) {
    if (error.code() != EIO) throw;
    throw Error(EIO, "{}. If what it holds may be lost, run 'tandem zap --device {}'", error.what(),
                device.name());
  }
  throw Error(EEXIST,
              "{0} holds another OSD (TandemStore {1}). If that may be lost, run 'tandem zap "
              "--device {0}'",
              device.name(), which);
}

}  // namespace

std::shared_ptr<FileDevice> open_unused(const fs::path& path) {
  check_backs_no_loop_device(path);
  try {
    return FileDevice::open(path, FileDevice::Access::exclusive);
  } catch (const Error& error) {
    if (error.code() != EBUSY) throw;
    throw Error(EBUSY,
                "{0} is in use: it is mounted, or another program holds it. 'lsblk {0}' and 'fuser "
                "-v {0}' show which; unmount or stop that",
                path.string());
  }
}

void hide_from_others(const fs::path& path) {
  if ((fs::status(path).permissions() & fs::perms::others_all) == fs::perms::none) return;
  fs::permissions(path, fs::perms::others_all, fs::perm_options::remove);
}

void check_distinct_devices(const std::vector<fs::path>& paths) {
  std::map<std::pair<dev_t, ino_t>, fs::path> seen;
  for (const fs::path& path : paths) {
    const auto [first, is_new] = seen.emplace(identity_of(path), path);
    if (is_new) continue;
    throw Error(EINVAL, "{} is named twice{}", path.string(),
                first->second == path ? "" : ": it is also " + first->second.string());
  }
}

std::shared_ptr<FileDevice> open_blank_device(const fs::path& path) {
  auto device = open_unused(path);
  if (device->size_bytes() < kMinPreparedBytes) {
    throw Error(ENOSPC, "{} is too small: it has {}, and {} are needed", path.string(),
                format_size(device->size_bytes()), format_size(kMinPreparedBytes));
  }
  device->check_aligned();
  check_no_label(*device);
  check_no_signature(path);
  return device;
}

}  // namespace tandem::tools

#include "objectstore/file_device.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <fstream>
#include <thread>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "objectstore/device/block_attributes.h"
#include "objectstore/device/kernel_driver.h"
#include "objectstore/device/kernel_zones.h"

namespace tandem {
namespace {

// The kernel closes a killed process's files a moment after the process is gone, and udev
// opens a block device briefly after every change.
constexpr int kBusyAttempts = 20;
constexpr std::chrono::milliseconds kBusyPause{50};

void check_supported(const std::string& name, const BlockAttributes& disk,
                     uint32_t logical_sector_bytes) {
  if (disk.get("queue/max_active_zones", 0) > 0) {
    throw Error(ENOTSUP, "{} limits its active zones, as an SSD does and no shingled disk", name);
  }
  if (logical_sector_bytes > kBlockBytes) {
    throw Error(ENOTSUP, "{} has logical sectors of {} bytes, but TandemStore supports up to {}",
                name, logical_sector_bytes, kBlockBytes);
  }
}

// Before Linux 6.10, only one scheduler keeps the pieces of a long write to a zone in order.
void check_keeps_order(const std::string& name, const BlockAttributes& disk) {
  const std::string file = disk.directory() / "queue/scheduler";
  const std::string schedulers = disk.line("queue/scheduler");
  std::string release;
  std::ifstream("/proc/sys/kernel/osrelease") >> release;
  if (strverscmp(release.c_str(), "6.10") >= 0 || schedulers.find('[') == std::string::npos ||
      schedulers.find("[mq-deadline]") != std::string::npos) {
    return;
  }
  throw Error(ENOTSUP,
              "{} has zones, whose writes Linux {} would reorder; run 'echo mq-deadline >{}'", name,
              release, file);
}

template <typename Attempt>
int retry_while_busy(Attempt attempt) {
  for (int tries = 1;; ++tries) {
    const int result = attempt();
    const bool busy = result < 0 && (errno == EBUSY || errno == EAGAIN);
    if (!busy || tries == kBusyAttempts) return result;
    std::this_thread::sleep_for(kBusyPause);
  }
}

Error open_error(const std::string& name) {
  if (errno == EBUSY || errno == EAGAIN) return {EBUSY, "{} is in use", name};
  return system_error(errno, "cannot open " + name);
}

}  // namespace

FileDevice::FileDevice(std::string name, int descriptor)
    : name_(std::move(name)), descriptor_(descriptor) {}

FileDevice::~FileDevice() { close(descriptor_); }

std::shared_ptr<FileDevice> FileDevice::open(const std::filesystem::path& path, Access access) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) throw open_error(path);
  const bool block = S_ISBLK(status.st_mode);
  if (!block && !S_ISREG(status.st_mode)) {
    throw Error(EINVAL, "{} is neither a block device nor a regular file", path.string());
  }
  const int flags = O_CLOEXEC | (access == Access::peek ? O_RDONLY : O_RDWR | (block ? O_EXCL : 0));
  const int descriptor = retry_while_busy([&] {
    const int direct = ::open(path.c_str(), flags | O_DIRECT);
    return direct < 0 && errno == EINVAL ? ::open(path.c_str(), flags) : direct;
  });
  if (descriptor < 0) throw open_error(path);
  std::shared_ptr<FileDevice> device(new FileDevice(path, descriptor));
  if (access == Access::exclusive) device->lock();

  device->size_bytes_ = status.st_size;
  if (block && ioctl(descriptor, BLKGETSIZE64, &device->size_bytes_) != 0) {
    throw system_error(errno, "cannot get the size of " + device->name_);
  }
  // A file tears as the disk under it does. If that is unknown, assume the larger sector.
  const BlockAttributes disk(block ? status.st_rdev : status.st_dev);
  device->sector_bytes_ =
      disk.get("queue/physical_block_size", kBlockBytes) <= 512 ? 512 : kBlockBytes;
  device->logical_sector_bytes_ = disk.get("queue/logical_block_size", 512U);
  if (!block) return device;
  device->rotational_ = disk.get("queue/rotational", 0) != 0;
  device->quick_write_through_ = !disk.delays_write_through();
  device->alignment_offset_ = disk.get("alignment_offset", int64_t{0});
  if (access == Access::exclusive) check_supported(path, disk, device->logical_sector_bytes_);
  if (disk.get<std::string>("queue/zoned", "none") == "host-managed") {
    if (access == Access::exclusive) check_keeps_order(path, disk);
    device->zones_ =
        std::make_unique<KernelZones>(path, descriptor, disk.get("queue/max_open_zones", 0U));
  }
  return device;
}

void FileDevice::check_aligned() const {
  // The kernel gives -1 for a stack whose parts disagree.
  if (alignment_offset_ % static_cast<int64_t>(kBlockBytes) == 0) return;
  throw Error(EINVAL,
              "{} is misaligned: it starts within a physical sector (alignment_offset is {}). Make "
              "its partition or volume anew, at a multiple of 1 MiB",
              name_, alignment_offset_);
}

bool FileDevice::means_gone(const Error& error) {
  return std::ranges::count(std::array{ENOENT, ENXIO, ENODEV, ENOMEDIUM, EIO}, error.code()) > 0;
}

bool FileDevice::is_at(const std::filesystem::path& path) const {
  struct stat own{};
  struct stat other{};
  if (fstat(descriptor_, &own) != 0 || stat(path.c_str(), &other) != 0) return false;
  if (S_ISBLK(own.st_mode)) return S_ISBLK(other.st_mode) && own.st_rdev == other.st_rdev;
  return own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

void FileDevice::lock() const {
  struct flock whole{};
  whole.l_type = F_WRLCK;
  if (retry_while_busy([&] { return fcntl(descriptor_, F_OFD_SETLK, &whole); }) != 0) {
    throw open_error(name_);
  }
}

bool FileDevice::is_locked(const std::filesystem::path& path) {
  struct flock whole{};
  whole.l_type = F_WRLCK;
  const auto device = open(path, Access::peek);
  return fcntl(device->descriptor_, F_OFD_GETLK, &whole) == 0 && whole.l_type != F_UNLCK;
}

int FileDevice::discard(uint64_t offset, uint64_t length) {
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) return errno;
  const std::array range{offset, length};
  const int result = S_ISBLK(status.st_mode)
                         ? ioctl(descriptor_, BLKDISCARD, range.data())
                         : fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                     static_cast<off_t>(offset), static_cast<off_t>(length));
  return result == 0 ? 0 : errno;
}

IoDriver& FileDevice::driver() {
  static KernelDriver driver;
  return driver;
}

}  // namespace tandem

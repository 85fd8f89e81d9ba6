#include "objectstore/device/kernel_zones.h"

#include <linux/blkzoned.h>
#include <sys/ioctl.h>

#include <cstring>

#include "kv/base/buffer.h"
#include "kv/base/error.h"

namespace tandem {
namespace {

constexpr uint64_t kKernelSectorBytes = 512;
constexpr uint32_t kZonesInAReport = 4096;

std::vector<blk_zone> report_zones(const std::string& name, int descriptor) {
  std::vector<blk_zone> zones;
  const Buffer memory(sizeof(blk_zone_report) + kZonesInAReport * sizeof(blk_zone));
  auto* report = reinterpret_cast<blk_zone_report*>(memory.data());
  do {
    std::memset(memory.data(), 0, memory.size());
    report->sector = zones.empty() ? 0 : zones.back().start + zones.back().len;
    report->nr_zones = kZonesInAReport;
    if (ioctl(descriptor, BLKREPORTZONE, report) != 0) {
      throw Error(EIO, "{}", system_error(errno, "cannot list the zones of " + name).what());
    }
    for (uint32_t i = 0; i < report->nr_zones; ++i) {
      blk_zone& zone = zones.emplace_back(report->zones[i]);
      if ((report->flags & BLK_ZONE_REP_CAPACITY) == 0) zone.capacity = zone.len;
    }
  } while (report->nr_zones == kZonesInAReport);
  return zones;
}

}  // namespace

KernelZones::KernelZones(std::string name, int descriptor, uint32_t max_open_zones)
    : name_(std::move(name)), descriptor_(descriptor), max_open_zones_(max_open_zones) {
  for (const blk_zone& zone : report_zones(name_, descriptor_)) {
    const uint64_t start = zone.start * kKernelSectorBytes;
    if (start == 0) shingles_.band_bytes = zone.len * kKernelSectorBytes;
    if (zone.type != BLK_ZONE_TYPE_CONVENTIONAL) {
      if (zone.capacity == zone.len) continue;
      throw Error(ENOTSUP, "{} has zones that cannot be filled, as an SSD may", name_);
    }
    // The labels need a conventional start. Such zones further in are written as bands are.
    if (start == shingles_.conventional_bytes) {
      shingles_.conventional_bytes += zone.len * kKernelSectorBytes;
    }
  }
  if (shingles_.conventional_bytes == 0) {
    throw Error(ENOTSUP, "{} does not start with a conventional zone, which its labels need",
                name_);
  }
}

std::vector<uint64_t> KernelZones::band_fills() {
  std::vector<uint64_t> fills;
  for (const blk_zone& zone : report_zones(name_, descriptor_)) {
    if (zone.start * kKernelSectorBytes < shingles_.conventional_bytes) continue;
    if (zone.cond == BLK_ZONE_COND_READONLY || zone.cond == BLK_ZONE_COND_OFFLINE) {
      fills.push_back(kRetiredBand);
      continue;
    }
    // In any other condition it has no pointer.
    const bool writable = zone.cond >= BLK_ZONE_COND_EMPTY && zone.cond <= BLK_ZONE_COND_CLOSED;
    fills.push_back((writable ? zone.wp - zone.start : zone.len) * kKernelSectorBytes);
  }
  return fills;
}

int KernelZones::reset_band(uint64_t offset) { return manage(BLKRESETZONE, offset); }

int KernelZones::close_band(uint64_t offset) { return manage(BLKCLOSEZONE, offset); }

int KernelZones::manage(unsigned long action, uint64_t offset) const {
  // A report of one zone says whether there is anything to do, as a conventional one would refuse.
  const Buffer memory = Buffer::zeros(sizeof(blk_zone_report) + sizeof(blk_zone));
  auto* report = reinterpret_cast<blk_zone_report*>(memory.data());
  report->sector = offset / kKernelSectorBytes;
  report->nr_zones = 1;
  if (ioctl(descriptor_, BLKREPORTZONE, report) != 0) return errno;
  const uint8_t condition = report->zones[0].cond;
  const bool open = condition == BLK_ZONE_COND_IMP_OPEN || condition == BLK_ZONE_COND_EXP_OPEN;
  if (condition == BLK_ZONE_COND_NOT_WP || condition == BLK_ZONE_COND_EMPTY ||
      (action == BLKCLOSEZONE && !open)) {
    return 0;
  }
  const blk_zone_range range{offset / kKernelSectorBytes, report->zones[0].len};
  return ioctl(descriptor_, action, &range) == 0 ? 0 : errno;
}

}  // namespace tandem

#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "objectstore/device/device_set.h"
#include "objectstore/device/io_batch.h"

namespace tandem {

// A sector of a log. The count goes on as the log wraps around.
struct LogPlace {
  uint32_t log = 0;
  uint64_t sector = 0;

  LogPlace operator+(uint64_t sectors) const { return {log, sector + sectors}; }
  bool operator==(const LogPlace&) const = default;
};

// Where a store's logs lie on its devices. Each is a ring of sectors. Immutable.
//
// The *fixed* logs come first: one for each journal device, or one on the data device. The
// *scattered* logs of an HDD have the numbers from kFirstScattered on.
class LogLayout {
 public:
  static constexpr uint32_t kFirstScattered = kMaxJournalDevices;
  // A frame is this much of the stream, and a checksum.
  static constexpr uint64_t kFrameBytes = 512;
  static constexpr uint64_t kFrameContent = kFrameBytes - 4;

  // `data_device` has the logs that are on no journal device.
  LogLayout(const DeviceSet& devices, Device& data_device);

  // The layout of another copy of an array's log.
  LogLayout copied_to(Device& device) const;

  uint32_t fixed_logs() const { return static_cast<uint32_t>(fixed_.size()); }
  uint32_t scattered_logs() const { return scattered_logs_; }
  uint32_t end_log() const { return kFirstScattered + scattered_logs_; }
  static bool is_scattered(uint32_t log) { return log >= kFirstScattered; }
  // On a shingled disk, each scattered log is a band. It starts a new lap only once it is empty.
  bool has_bands() const { return has_bands_; }
  bool is_band(uint32_t log) const { return has_bands_ && is_scattered(log); }
  uint64_t first_byte_of(uint32_t log) const { return area_of(log).first_byte; }
  // 0 for a number that no log has.
  uint64_t sectors_of(uint32_t log) const { return area_of(log).sectors; }
  std::string name_of(uint32_t log) const { return area_of(log).device->name(); }
  // The scattered log that is nearest to a byte of the data device.
  uint32_t nearest(uint64_t byte) const;

  uint64_t salt() const { return salt_; }
  uint64_t sector_bytes() const { return sector_bytes_; }

  // These count bytes of the stream.
  // One sector. Epochs start at multiples of it, so that no write touches an earlier one.
  uint64_t sector_content() const { return sector_bytes_ / kFrameBytes * kFrameContent; }
  uint64_t capacity() const { return capacity_; }
  // Of the logs that are used while they have room; the others take the overflow.
  uint64_t preferred_capacity() const {
    return fixed_.empty() ? capacity_ : sectors_of(0) * sector_content();
  }
  // Of the logs that cost no seek, or of all if there are none.
  uint64_t fast_capacity() const { return fast_capacity_; }
  uint64_t max_epoch_bytes() const { return max_epoch_bytes_; }
  // The stream never runs further than this ahead of the last checkpoint.
  uint64_t max_recovery_bytes() const { return max_recovery_bytes_; }

  // Whole sectors, at most as many as the log has.
  void read(IoBatch& batch, LogPlace place, std::span<char> memory) const;
  void write(IoBatch& batch, LogPlace place, std::span<char> memory) const;
  // Reads sector by sector. Returns those that could not be read, which are left as zeros.
  std::vector<uint64_t> salvage(LogPlace place, std::span<char> memory) const;

 private:
  struct Area {
    Device* device;
    uint64_t first_byte;
    uint64_t sectors;
  };

  Area area_of(uint32_t log) const;
  template <typename Add>
  void for_each_piece(LogPlace place, std::span<char> memory, Add add) const;

  Device& data_device_;
  const Scatter scatter_;
  const uint64_t groups_start_;
  const uint32_t scattered_logs_;
  const bool has_bands_;
  const uint64_t salt_;
  const uint64_t sector_bytes_;
  std::vector<Area> fixed_;
  uint64_t capacity_;
  uint64_t fast_capacity_;
  uint64_t max_epoch_bytes_;
  uint64_t max_recovery_bytes_;
};

}  // namespace tandem

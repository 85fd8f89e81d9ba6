#pragma once

#include <string>
#include <string_view>

#include "kv/base/units.h"
#include "objectstore/device/twin_record.h"
#include "objectstore/format.h"

namespace tandem {

// The block that shows other programs that a device with this encoded label is taken.
std::string signature_for_label(std::string_view label);

// Every device starts with a head: a signature, two labels and, on the metadata's device, two roots
// and two images of the bit-tree.
inline constexpr uint64_t kHeadBytes = kMiB;
inline constexpr TwinRecord::Place kLabelPlace{
    "TandemStore dev\n", "label", {0, 512 * kKiB}, 64 * kKiB, signature_for_label};
inline constexpr TwinRecord::Place kRootPlace{
    "TandemStore root", "metadata root", {64 * kKiB, 576 * kKiB}, 256 * kKiB};
inline constexpr TwinRecord::Place kBitTreePlace{
    "TandemStore tree", "bit-tree", {320 * kKiB, 832 * kKiB}, 192 * kKiB};

// Recovery reads a scattered log whole, and the bit-tree for all of them must fit its place.
inline constexpr uint64_t kMinScatteredLogBytes = 128 * kKiB;
inline constexpr uint64_t kMaxScatteredLogBytes = 64 * kMiB;
inline constexpr uint64_t kMaxScatteredLogs = 1'000'000;

// The SSD cache starts with two images of its bit-tree.
inline constexpr uint64_t kCacheHeadBytes = 128 * kKiB;
inline constexpr uint64_t kMinCacheBytes = 512 * kKiB;

// A tract is what a segment takes of one data device.
inline constexpr uint64_t kTractUnits = 8;
inline constexpr uint64_t kMaxStripeUnitBytes = 64 * kMiB;

struct Label {
  DeviceIdentity identity;
  uint64_t salt = 0;          // The same on all devices of one store, and on no other.
  uint64_t device_bytes = 0;  // What the store uses of this device.
  uint32_t sector_bytes = 0;  // The largest of the devices with logs. Epochs are padded to it.

  // The same as device_bytes, or else the size of the stripe set or array that it is part of.
  uint64_t total_bytes() const;
  // Where the volume starts, and with it the groups that each end with a scattered log.
  uint64_t volume_start() const {
    return identity.is_shingled() ? identity.shingles.conventional_bytes
                                  : kHeadBytes + identity.log_bytes;
  }
  uint64_t scattered_logs() const {
    return identity.scatter.logs_in(minus(total_bytes(), volume_start()));
  }
  // Of this device, which is 0 unless it holds the cache.
  uint64_t cache_bytes() const {
    const DeviceRole holder = identity.cache.own_device ? DeviceRole::cache : DeviceRole::journal;
    return identity.role == holder && identity.number == 0 ? identity.cache.bytes : 0;
  }
  bool has_logs() const { return identity.log_bytes > 0 || scattered_logs() > 0; }
};

struct LabelledDevice {
  std::shared_ptr<Device> device;
  Label label;
  std::unique_ptr<TwinRecord> record;  // Null if the device has no label.
};

// Throws if the label is damaged, or the device smaller than it says.
LabelledDevice load_label(const std::shared_ptr<Device>& device);

// What is wrong with a data device's scattered logs; null if nothing.
const char* scatter_problem(const Label& label);
// The same for the striping of several data devices.
const char* striping_problem(const Label& label);
// And for a shingled disk, and an array.
const char* shingles_problem(const Label& label);
const char* array_problem(const ArrayLayout& layout);

std::string encode_label(const Label& label);
Label decode_label(std::string_view bytes);

}  // namespace tandem

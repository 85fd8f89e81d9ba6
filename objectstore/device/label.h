#pragma once

#include <string>
#include <string_view>

#include "kv/base/units.h"
#include "objectstore/device/twin_record.h"
#include "objectstore/format.h"

namespace tandem {

// Every device starts with a head: two labels and, on the log's device, two roots.
inline constexpr uint64_t kHeadBytes = kMiB;
inline constexpr TwinRecord::Place kLabelPlace{
    "TandemStore dev\n", "label", {0, 512 * kKiB}, 64 * kKiB};
inline constexpr TwinRecord::Place kRootPlace{
    "TandemStore root", "metadata root", {64 * kKiB, 576 * kKiB}, 256 * kKiB};

struct Label {
  DeviceIdentity identity;
  uint64_t salt = 0;          // The same on all devices of one store, and on no other.
  uint64_t device_bytes = 0;  // What the store uses of this device.
  uint32_t sector_bytes = 0;  // Of the log's device. Epochs are padded to it.
};

std::string encode_label(const Label& label);
Label decode_label(std::string_view bytes);

}  // namespace tandem

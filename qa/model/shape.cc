#include "qa/model/shape.h"

#include <algorithm>
#include <array>

namespace tandem::model {
namespace {

FormatOptions ssd(const Geometry& geometry, const MakeDevice& make) {
  return {.data = make("data", geometry.data_bytes), .device_class = DeviceClass::ssd};
}

FormatOptions hdd(const Geometry& geometry, const MakeDevice& make) {
  return {.data = make("data", geometry.data_bytes), .device_class = DeviceClass::hdd};
}

FormatOptions hdd_journal(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd(geometry, make);
  options.journal = make("journal", std::max(kMinDeviceBytes, 4 * geometry.log_bytes));
  return options;
}

constexpr std::array kShapes{
    Shape{.name = "ssd", .lay_out = ssd},
    Shape{.name = "hdd_journal", .journaled = true, .journal_device = true, .lay_out = hdd_journal},
    Shape{.name = "hdd", .journaled = true, .lay_out = hdd},
};

}  // namespace

Devices Shape::format(const Geometry& geometry, const MakeDevice& make, uint64_t salt) const {
  Devices devices;
  FormatOptions options = lay_out(geometry, [&](const std::string& device, uint64_t bytes) {
    return devices.emplace_back(make(device, bytes));
  });
  options.fsid.fill(static_cast<uint8_t>(salt | 1));
  options.log_bytes = geometry.log_bytes;
  options.salt = salt;
  tandem::format(options);
  return devices;
}

std::span<const Shape> shapes() { return kShapes; }

}  // namespace tandem::model

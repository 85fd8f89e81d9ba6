#include "qa/model/shape.h"

#include <algorithm>
#include <array>

#include "objectstore/device/label.h"
#include "qa/sim/sim_device.h"

namespace tandem::model {
namespace {

std::shared_ptr<Device> make_journal(const std::string& name, const Geometry& geometry,
                                     const MakeDevice& make) {
  return make(name, std::max(kMinDeviceBytes, 4 * geometry.log_bytes));
}

// Eight or more logs, which together have that many bytes.
Scatter scatter_of(const Geometry& geometry) {
  const uint64_t logs = geometry.log_bytes / kMiB * 4;
  return {256 * kKiB, round_down((geometry.data_bytes - kMiB) / logs, kBlockBytes)};
}

FormatOptions ssd(const Geometry& geometry, const MakeDevice& make) {
  return {.data = {make("data", geometry.data_bytes)}, .log_bytes = geometry.log_bytes};
}

FormatOptions hdd(const Geometry& geometry, const MakeDevice& make) {
  return {.data = {make("data", geometry.data_bytes)},
          .device_class = DeviceClass::hdd,
          .scatter = scatter_of(geometry)};
}

FormatOptions hdd_one_log(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd(geometry, make);
  options.log_bytes = geometry.log_bytes;
  options.scatter = Scatter{};
  return options;
}

FormatOptions hdd_journal(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd_one_log(geometry, make);
  options.journals = {make_journal("journal", geometry, make)};
  return options;
}

FormatOptions hdd_overflow(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd(geometry, make);
  options.log_bytes = std::max(kMinLogBytes, geometry.log_bytes / 2);
  const auto second = make("second journal", kMinDeviceBytes);
  options.journals = {make_journal("journal", geometry, make), second};
  return options;
}

// So small that most promotions evict.
FormatOptions hdd_cache(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd(geometry, make);
  options.log_bytes = geometry.log_bytes;
  options.cache_bytes = std::max(kMinCacheBytes, geometry.data_bytes / 128);
  options.cache =
      make("cache", std::max(kMinDeviceBytes, 4 * geometry.log_bytes) + options.cache_bytes);
  return options;
}

FormatOptions hdd_journal_cache(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options = hdd_one_log(geometry, make);
  options.cache = make("cache", kMinDeviceBytes);
  options.cache_bytes = std::max(kMinCacheBytes, geometry.data_bytes / 128);
  options.journals = {make_journal("journal", geometry, make)};
  return options;
}

// It has about as much room for data as the other shapes have.
template <bool kJournal, bool kHostManaged>
FormatOptions shingled(const Geometry& geometry, const MakeDevice& make) {
  const uint64_t band = geometry.band_bytes;
  const uint64_t conventional =
      round_up(std::max(kJournal ? 2 * kMiB : 8 * kMiB, geometry.data_bytes / 12), band);
  const uint64_t logs = kJournal ? 0 : std::max<uint64_t>(2 * geometry.log_bytes / band, 4);
  const uint64_t bands = geometry.data_bytes / band + 8 + logs;
  FormatOptions options{.data = {make("data", conventional + bands * band)},
                        .device_class = DeviceClass::hdd,
                        .band_bytes = band};
  if (auto* disk = dynamic_cast<sim::SimDevice*>(options.data[0].get()); disk && kHostManaged) {
    disk->make_host_managed({band, conventional}, 5);
  }
  if (!kJournal) {
    options.scatter = {band, bands / logs * band};
    return options;
  }
  options.log_bytes = geometry.log_bytes;
  options.journals = {make_journal("journal", geometry, make)};
  return options;
}

// The same shape on three data devices that together are about as large.
template <FormatOptions (*kPlain)(const Geometry&, const MakeDevice&), uint32_t kWidth>
FormatOptions striped(const Geometry& geometry, const MakeDevice& make) {
  constexpr uint64_t kUnitBytes = 16 * kKiB;
  Devices members;
  FormatOptions options = kPlain(geometry, [&](const std::string& name, uint64_t bytes) {
    if (name != "data") return make(name, bytes);
    const uint64_t share = round_up((bytes - kHeadBytes) / 3, kWidth * kTractUnits * kUnitBytes);
    for (const char* member : {"data", "data 2", "data 3"}) {
      members.push_back(make(member, kHeadBytes + share));
    }
    return members.front();
  });
  options.data = members;
  options.stripe_unit_bytes = kUnitBytes;
  options.segment_width = kWidth;
  return options;
}

// Small zones, so that the parity goes round the devices several times.
template <uint32_t kData, uint32_t kParity>
FormatOptions with_parity(const Geometry& geometry, const MakeDevice& make) {
  FormatOptions options{.log_bytes = 2 * geometry.log_bytes, .parity = kParity, .zone_stripes = 16};
  const uint64_t share = geometry.data_bytes / kData + options.log_bytes / (kData + kParity);
  for (uint32_t i = 1; i <= kData + kParity; ++i) {
    options.data.push_back(
        make("data " + std::to_string(i), kHeadBytes + round_up(share, kBlockBytes)));
  }
  for (uint32_t i = 1; i <= kParity; ++i) {
    options.parity_logs.push_back(
        make("parity log " + std::to_string(i), kHeadBytes + options.log_bytes));
  }
  return options;
}

constexpr std::array kShapes{
    Shape{.name = "ssd", .lay_out = ssd},
    Shape{.name = "hdd_journal", .journaled = true, .journal_device = true, .lay_out = hdd_journal},
    Shape{.name = "hdd", .journaled = true, .lay_out = hdd},
    Shape{
        .name = "hdd_overflow", .journaled = true, .journal_device = true, .lay_out = hdd_overflow},
    Shape{.name = "hdd_one_log", .journaled = true, .lay_out = hdd_one_log},
    Shape{.name = "ssd_striped", .striped = true, .lay_out = striped<ssd, 2>},
    Shape{.name = "hdd_striped", .journaled = true, .striped = true, .lay_out = striped<hdd, 3>},
    Shape{.name = "hdd_striped_overflow",
          .journaled = true,
          .journal_device = true,
          .striped = true,
          .lay_out = striped<hdd_overflow, 2>},
    Shape{.name = "hdd_cache",
          .journaled = true,
          .journal_device = true,
          .cached = true,
          .lay_out = hdd_cache},
    Shape{.name = "hdd_journal_cache",
          .journaled = true,
          .journal_device = true,
          .cached = true,
          .lay_out = hdd_journal_cache},
    Shape{.name = "shingled_journal",
          .journaled = true,
          .journal_device = true,
          .shingled = true,
          .lay_out = shingled<true, true>},
    Shape{
        .name = "shingled", .journaled = true, .shingled = true, .lay_out = shingled<false, true>},
    Shape{.name = "drive_managed",
          .journaled = true,
          .journal_device = true,
          .shingled = true,
          .simulator_only = true,
          .lay_out = shingled<true, false>},
    Shape{.name = "array_4_1", .parity = 1, .simulator_only = true, .lay_out = with_parity<4, 1>},
    Shape{.name = "array_6_1", .parity = 1, .lay_out = with_parity<6, 1>},
    Shape{.name = "array_4_2", .parity = 2, .lay_out = with_parity<4, 2>},
    Shape{.name = "array_6_2", .parity = 2, .simulator_only = true, .lay_out = with_parity<6, 2>},
};

}  // namespace

Devices Shape::format(const Geometry& geometry, const MakeDevice& make, uint64_t salt) const {
  Devices devices;
  FormatOptions options = lay_out(geometry, [&](const std::string& device, uint64_t bytes) {
    return devices.emplace_back(make(device, bytes));
  });
  options.fsid.fill(static_cast<uint8_t>(salt | 1));
  options.salt = salt;
  tandem::format(options);
  return devices;
}

std::span<const Shape> shapes() { return kShapes; }

}  // namespace tandem::model

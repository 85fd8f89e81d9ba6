#include "objectstore/device/label.h"

#include <algorithm>

#include "kv/base/codec.h"

namespace tandem {

uint64_t Label::total_bytes() const {
  const auto [devices, width, unit_bytes] = identity.striping;
  if (devices == 1) return device_bytes;
  const uint64_t tract_bytes = kTractUnits * unit_bytes;
  const uint64_t tracts = minus(device_bytes, kHeadBytes) / tract_bytes * devices;
  return kHeadBytes + round_down(tracts, width) * tract_bytes;
}

const char* striping_problem(const Label& label) {
  const auto [devices, width, unit_bytes] = label.identity.striping;
  if (devices < 2 || devices > kMaxDataDevices) return "there must be from 2 to 32 data devices";
  if (width < 1 || width > devices) return "the width must be from 1 to the number of devices";
  if (unit_bytes == 0 || unit_bytes % kBlockBytes != 0 || unit_bytes > kMaxStripeUnitBytes) {
    return "the unit must be a multiple of 4 KiB, up to 64 MiB";
  }
  if (label.total_bytes() < kMinDeviceBytes) {
    return "the devices are too small: each is used in whole tracts of 8 units";
  }
  return nullptr;
}

const char* scatter_problem(const Label& label) {
  const auto [log_bytes, group_bytes] = label.identity.scatter;
  if (log_bytes % kBlockBytes != 0 || group_bytes % kBlockBytes != 0) {
    return "their sizes must be multiples of 4 KiB";
  }
  if (log_bytes < kMinScatteredLogBytes || log_bytes > kMaxScatteredLogBytes) {
    return "a log must have from 128 KiB to 64 MiB";
  }
  if (log_bytes > group_bytes / 2) return "a log may take half of its group at most";
  if (label.scattered_logs() < 2 || label.scattered_logs() > kMaxScatteredLogs) {
    return "the device must hold from two to a million groups";
  }
  return nullptr;
}

std::string encode_label(const Label& label) {
  const DeviceIdentity& identity = label.identity;
  std::string bytes;
  Encoder out(bytes);
  for (const uint8_t byte : identity.fsid) out.u8(byte);
  out.u64(label.salt);
  out.u8(static_cast<uint8_t>(identity.role));
  out.u8(static_cast<uint8_t>(identity.device_class));
  out.u8(identity.journal_devices);
  out.u8(identity.number);
  out.u64(label.device_bytes);
  out.u32(label.sector_bytes);
  out.u64(identity.log_bytes);
  out.u64(identity.scatter.log_bytes);
  out.u64(identity.scatter.group_bytes);
  out.varint(identity.properties.size());
  for (const auto& [key, value] : identity.properties) {
    out.string(key);
    out.string(value);
  }
  if (identity.striping != Striping{}) {
    out.u8(identity.striping.devices);
    out.u8(identity.striping.width);
    out.u64(identity.striping.unit_bytes);
  }
  return bytes;
}

Label decode_label(std::string_view bytes) {
  Decoder in(bytes, "the label");
  Label label;
  DeviceIdentity& identity = label.identity;
  for (uint8_t& byte : identity.fsid) byte = in.u8();
  label.salt = in.u64();
  identity.role = static_cast<DeviceRole>(in.u8());
  identity.device_class = static_cast<DeviceClass>(in.u8());
  identity.journal_devices = in.u8();
  identity.number = in.u8();
  label.device_bytes = in.u64();
  label.sector_bytes = in.u32();
  identity.log_bytes = in.u64();
  identity.scatter = {in.u64(), in.u64()};
  for (size_t i = in.count(); i > 0; --i) {
    std::string key(in.string());
    identity.properties[std::move(key)] = in.string();
  }
  if (!in.done()) {
    identity.striping = {in.u8(), in.u8(), in.u64()};
    in.require(identity.role == DeviceRole::data && striping_problem(label) == nullptr,
               "the striping is impossible");
  }
  in.finish();

  in.require(identity.role == DeviceRole::data || identity.role == DeviceRole::journal,
             "the role is unknown");
  in.require(identity.device_class == DeviceClass::ssd || identity.device_class == DeviceClass::hdd,
             "the class is unknown");
  in.require(label.sector_bytes == 512 || label.sector_bytes == kBlockBytes,
             "the sector size is unknown");
  const bool is_journal = identity.role == DeviceRole::journal;
  const bool scattered = identity.scatter != Scatter{};
  in.require(
      identity.journal_devices <= kMaxJournalDevices &&
          identity.number < (is_journal ? identity.journal_devices : identity.striping.devices),
      "the devices do not add up");
  const bool starts_with_log = is_journal || (identity.journal_devices == 0 && !scattered);
  const bool log_fits = identity.log_bytes >= kMinLogBytes &&
                        identity.log_bytes % kBlockBytes == 0 &&
                        identity.log_bytes < label.total_bytes() - kHeadBytes;
  in.require(label.total_bytes() >= kMinDeviceBytes &&
                 (starts_with_log ? log_fits : identity.log_bytes == 0) &&
                 (!scattered || (!is_journal && scatter_problem(label) == nullptr)),
             "the sizes do not fit together");
  return label;
}

}  // namespace tandem

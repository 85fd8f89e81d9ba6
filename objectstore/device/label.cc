#include "objectstore/device/label.h"

#include <algorithm>

#include "kv/base/codec.h"

namespace tandem {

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
  out.u8(identity.journal_number);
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
  identity.journal_number = in.u8();
  label.device_bytes = in.u64();
  label.sector_bytes = in.u32();
  identity.log_bytes = in.u64();
  identity.scatter = {in.u64(), in.u64()};
  for (size_t i = in.count(); i > 0; --i) {
    std::string key(in.string());
    identity.properties[std::move(key)] = in.string();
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
  in.require(identity.journal_devices <= kMaxJournalDevices &&
                 identity.journal_number < (is_journal ? identity.journal_devices : 1),
             "the journal devices do not add up");
  const bool starts_with_log = is_journal || (identity.journal_devices == 0 && !scattered);
  const bool log_fits = identity.log_bytes >= kMinLogBytes &&
                        identity.log_bytes % kBlockBytes == 0 &&
                        identity.log_bytes < label.device_bytes - kHeadBytes;
  in.require(label.device_bytes >= kMinDeviceBytes &&
                 (starts_with_log ? log_fits : identity.log_bytes == 0) &&
                 (!scattered || (!is_journal && scatter_problem(label) == nullptr)),
             "the sizes do not fit together");
  return label;
}

}  // namespace tandem

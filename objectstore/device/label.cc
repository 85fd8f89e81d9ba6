#include "objectstore/device/label.h"

#include <algorithm>

#include "kv/base/codec.h"

namespace tandem {

std::string encode_label(const Label& label) {
  const DeviceIdentity& identity = label.identity;
  std::string bytes;
  Encoder out(bytes);
  for (const uint8_t byte : identity.fsid) out.u8(byte);
  out.u64(label.salt);
  out.u8(static_cast<uint8_t>(identity.role));
  out.u8(static_cast<uint8_t>(identity.device_class));
  out.u8(identity.has_journal_device);
  out.u64(label.device_bytes);
  out.u32(label.sector_bytes);
  out.u64(identity.log_bytes);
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
  identity.has_journal_device = in.u8() != 0;
  label.device_bytes = in.u64();
  label.sector_bytes = in.u32();
  identity.log_bytes = in.u64();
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
  const bool holds_log = identity.has_journal_device == (identity.role == DeviceRole::journal);
  in.require(label.device_bytes >= kMinDeviceBytes && identity.log_bytes >= kMinLogBytes &&
                 identity.log_bytes % kBlockBytes == 0 &&
                 (!holds_log || identity.log_bytes < label.device_bytes - kHeadBytes),
             "the sizes do not fit together");
  return label;
}

}  // namespace tandem

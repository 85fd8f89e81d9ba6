#include "objectstore/device/label.h"

#include <algorithm>

#include "kv/base/codec.h"
#include "objectstore/device/array_geometry.h"
#include "objectstore/device/signature.h"

namespace tandem {

namespace {

// What may follow the properties.
enum LabelPart : uint8_t {
  kStripingPart = 1,
  kArrayPart = 2,
  kCachePart = 3,
  kFittingPart = 4,
  kShinglesPart = 5
};

constexpr uint64_t kMaxStripes = uint64_t{1} << 44;

void encode_array(Encoder& out, const DeviceIdentity& identity) {
  const auto& [data_chunks, parity, zone_stripes, stripes, log_bytes] = identity.array;
  out.u8(data_chunks);
  out.u8(parity);
  out.u32(zone_stripes);
  const Membership& membership = identity.membership;
  for (const uint64_t field :
       {stripes, log_bytes, membership.serial, membership.replaces, membership.revision}) {
    out.u64(field);
  }
  for (const Seat& seat : membership.seats) {
    out.u64(seat.serial);
    out.varint(seat.current ? 0 : seat.blank_from ? 2 + *seat.blank_from : 1);
  }
}

void decode_array(Decoder& in, DeviceIdentity& identity) {
  identity.array = {in.u8(), in.u8(), in.u32(), in.u64(), in.u64()};
  in.require(array_problem(identity.array) == nullptr, "the array is impossible");
  identity.membership = {in.u64(), in.u64(), in.u64()};
  identity.membership.seats.resize(identity.array.seats());
  for (Seat& seat : identity.membership.seats) {
    seat.serial = in.u64();
    const uint64_t state = in.varint(kMaxStripes);
    seat.current = state == 0;
    if (state >= 2) seat.blank_from = state - 2;
  }
}

void check_array_member(const Decoder& in, const Label& label) {
  const DeviceIdentity& identity = label.identity;
  const bool is_data = identity.role == DeviceRole::data;
  in.require((is_data || identity.role == DeviceRole::parity_log) &&
                 identity.number < (is_data ? identity.array.ssds() : identity.array.parity) &&
                 identity.device_class == DeviceClass::ssd && identity.journal_devices == 0 &&
                 identity.log_bytes == 0 && identity.scatter == Scatter{} &&
                 label.sector_bytes == kBlockBytes &&
                 label.device_bytes == ArrayGeometry{identity.array}.member_bytes(identity.seat()),
             "it does not fit its array");
}

}  // namespace

std::string signature_for_label(std::string_view label) {
  Uuid fsid{};
  std::ranges::copy(label.substr(0, fsid.size()), fsid.begin());
  return signature_block(fsid);
}

LabelledDevice load_label(const std::shared_ptr<Device>& device) {
  auto record = std::make_unique<TwinRecord>(*device, kLabelPlace, 0);
  const auto bytes = record->load();
  if (!bytes) return {device, {}, nullptr};
  Label label = decode_label(*bytes);
  if (device->size_bytes() < label.device_bytes) {
    throw Error(EINVAL, "{} has shrunk: it holds {} bytes, but the store uses {}", device->name(),
                device->size_bytes(), label.device_bytes);
  }
  return {device, std::move(label), std::move(record)};
}

const char* array_problem(const ArrayLayout& layout) {
  if (layout.parity < 1 || layout.parity > kMaxParity) return "the parity must be from 1 to 8";
  if (layout.data_chunks < 2) return "there must be at least two more data devices than parity";
  if (layout.ssds() > kMaxDataDevices) return "there may be 32 data devices at most";
  if (layout.zone_stripes < 1 || layout.zone_stripes > 4096) {
    return "a zone must have from 1 to 4096 stripes";
  }
  if (layout.log_bytes < kMinLogBytes || layout.log_bytes > 4 * kGiB ||
      layout.log_bytes % kBlockBytes != 0) {
    return "the log must have from 2 MiB to 4 GiB";
  }
  if (layout.stripes > kMaxStripes) return "the devices are too large";
  if (layout.stripes * layout.data_chunks * kBlockBytes < kMinDeviceBytes / 4 * 3) {
    return "the devices are too small";
  }
  return nullptr;
}

uint64_t Label::total_bytes() const {
  if (identity.in_array()) return ArrayGeometry{identity.array}.blocks() * kBlockBytes;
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

const char* shingles_problem(const Label& label) {
  const DeviceIdentity& identity = label.identity;
  const auto [band_bytes, conventional_bytes] = identity.shingles;
  if (band_bytes < 256 * kKiB || band_bytes > 4 * kGiB || !std::has_single_bit(band_bytes)) {
    return "a zone must be a power of two from 256 KiB to 4 GiB";
  }
  if (conventional_bytes % band_bytes != 0 || label.device_bytes % band_bytes != 0 ||
      minus(label.device_bytes, conventional_bytes) / band_bytes < 32) {
    return "it must have 32 whole zones or more after its conventional ones";
  }
  const uint64_t for_metadata =
      identity.journal_devices > 0 ? kMiB : std::max(4 * kMiB, label.device_bytes / 1000);
  if (minus(conventional_bytes, identity.log_bytes) < kHeadBytes + for_metadata) {
    return "its conventional zones are too few for the metadata; give it a journal device";
  }
  if (identity.role != DeviceRole::data || identity.device_class != DeviceClass::hdd ||
      identity.striping != Striping{} || identity.cache.bytes > 0) {
    return "it must be the only data device of an OSD of class hdd, which has no cache";
  }
  return identity.journal_devices > 0 && identity.scatter != Scatter{}
             ? "with a journal device it has no scattered logs"
             : nullptr;
}

const char* scatter_problem(const Label& label) {
  const auto [log_bytes, group_bytes] = label.identity.scatter;
  if (log_bytes % kBlockBytes != 0 || group_bytes % kBlockBytes != 0) {
    return "their sizes must be multiples of 4 KiB";
  }
  if (const uint64_t band_bytes = label.identity.shingles.band_bytes; band_bytes > 0) {
    if (log_bytes != band_bytes || group_bytes % band_bytes != 0) {
      return "on a shingled disk, a log must be one band and a group whole bands";
    }
  } else if (log_bytes < kMinScatteredLogBytes || log_bytes > kMaxScatteredLogBytes) {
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
    out.u8(kStripingPart);
    out.u8(identity.striping.devices);
    out.u8(identity.striping.width);
    out.u64(identity.striping.unit_bytes);
  }
  if (identity.in_array()) {
    out.u8(kArrayPart);
    encode_array(out, identity);
  }
  if (identity.cache.bytes > 0) {
    out.u8(kCachePart);
    out.u64(identity.cache.bytes);
    out.u8(identity.cache.own_device);
  }
  if (identity.fitting > 0) {
    out.u8(kFittingPart);
    out.u32(identity.fitting);
  }
  if (identity.is_shingled()) {
    out.u8(kShinglesPart);
    out.u64(identity.shingles.band_bytes);
    out.u64(identity.shingles.conventional_bytes);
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
  const auto next_part = [&](LabelPart part) {
    return in.rest().starts_with(static_cast<char>(part)) && in.u8() == part;
  };
  if (next_part(kArrayPart)) {
    decode_array(in, identity);
    in.finish();
    check_array_member(in, label);
    return label;
  }
  if (next_part(kStripingPart)) {
    identity.striping = {in.u8(), in.u8(), in.u64()};
    in.require(identity.role == DeviceRole::data && striping_problem(label) == nullptr,
               "the striping is impossible");
  }
  if (next_part(kCachePart)) {
    identity.cache = {in.u64(), in.u8() != 0};
    in.require(
        identity.device_class == DeviceClass::hdd && identity.cache.bytes >= kMinCacheBytes &&
            identity.cache.bytes % kBlockBytes == 0 &&
            (identity.cache.own_device || identity.journal_devices > 0) &&
            label.cache_bytes() <= minus(minus(label.device_bytes, kHeadBytes), identity.log_bytes),
        "the cache is impossible");
  }
  if (next_part(kFittingPart)) identity.fitting = in.u32();
  if (next_part(kShinglesPart)) {
    identity.shingles = {in.u64(), in.u64()};
    in.require(shingles_problem(label) == nullptr, "the bands are impossible");
  }
  in.finish();

  const bool is_cache = identity.role == DeviceRole::cache && label.cache_bytes() > 0;
  in.require(identity.role == DeviceRole::data || identity.role == DeviceRole::journal || is_cache,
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
  const bool starts_with_log =
      is_journal || (!is_cache && identity.journal_devices == 0 && !scattered);
  const bool log_fits = identity.log_bytes >= kMinLogBytes &&
                        identity.log_bytes % kBlockBytes == 0 &&
                        identity.log_bytes < label.total_bytes() - kHeadBytes;
  in.require(
      label.total_bytes() >= kMinDeviceBytes &&
          (starts_with_log ? log_fits : identity.log_bytes == 0) &&
          (!scattered || (identity.role == DeviceRole::data && scatter_problem(label) == nullptr)),
      "the sizes do not fit together");
  return label;
}

}  // namespace tandem

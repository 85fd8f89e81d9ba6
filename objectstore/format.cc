#include "objectstore/format.h"

#include <fmt/format.h>

#include <random>

#include "objectstore/core.h"

namespace tandem {
namespace {

uint64_t usable_bytes(const Device& device) {
  if (device.size_bytes() < kMinDeviceBytes) {
    throw Error(EINVAL, "{} is too small: it holds {} bytes, and a store needs {}", device.name(),
                device.size_bytes(), kMinDeviceBytes);
  }
  return round_down(device.size_bytes(), kBlockBytes);
}

uint64_t choose_log_bytes(const FormatOptions& options, const Device& device) {
  const uint64_t bytes = usable_bytes(device);
  if (options.log_bytes == 0) {
    const uint64_t on_data = options.device_class == DeviceClass::hdd ? kGiB : 256 * kMiB;
    // The rest of a journal device is for the metadata.
    const uint64_t share =
        options.journal ? std::min(bytes / 2, 64 * kGiB) : std::min(bytes / 8, on_data);
    return round_down(share, kBlockBytes);
  }
  const uint64_t most = round_down(options.journal ? bytes / 4 * 3 : bytes / 2, kBlockBytes);
  if (options.log_bytes < kMinLogBytes || options.log_bytes > most) {
    throw Error(EINVAL, "a log of {} bytes does not suit {}: it must be from {} to {} bytes",
                options.log_bytes, device.name(), kMinLogBytes, most);
  }
  return round_down(options.log_bytes, kBlockBytes);
}

uint64_t random_salt() {
  std::random_device source;
  return uint64_t{source()} << 32 | source();
}

std::vector<DeviceSet::Member> plan_members(const FormatOptions& options) {
  if (!options.data) throw Error(EINVAL, "a store needs a data device");
  if (options.journal == options.data) {
    throw Error(EINVAL, "{} cannot be its own journal device", options.data->name());
  }
  if (options.journal && options.device_class != DeviceClass::hdd) {
    throw Error(EINVAL, "a journal device is for class hdd only: an SSD takes its writes directly");
  }
  const Device& log_device = options.journal ? *options.journal : *options.data;
  Label label{.identity = {.fsid = options.fsid,
                           .device_class = options.device_class,
                           .has_journal_device = options.journal != nullptr,
                           .log_bytes = choose_log_bytes(options, log_device)},
              .salt = options.salt ? *options.salt : random_salt(),
              .device_bytes = usable_bytes(*options.data),
              .sector_bytes = log_device.sector_bytes()};
  std::vector<DeviceSet::Member> members;
  members.push_back({options.data, label});
  if (options.journal) {
    label.identity.role = DeviceRole::journal;
    label.device_bytes = usable_bytes(*options.journal);
    members.push_back({options.journal, label});
  }
  return members;
}

void write_empty_metadata(const DeviceSet& devices) {
  const Volume volume = data_volume(devices);
  Allocator allocator(volume.blocks());
  Counters counters;
  MetadataStorage storage(devices, volume, allocator, counters);
  kv::FileStore::format(storage);
  kv::FileStore files(storage);
  kv::RocksDb(files, {.mode = kv::RocksOptions::Mode::create})
      .write(std::array{kv::Change{keys::prefix(keys::kCheckpoint), Checkpoint{}.encode()}});
}

}  // namespace

std::string to_string(const Uuid& uuid) {
  std::string text;
  for (size_t i = 0; i < uuid.size(); ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    text += fmt::format("{:02x}", uuid[i]);
  }
  return text;
}

void format(const FormatOptions& options) {
  DeviceSet devices(plan_members(options));
  erase_labels(*options.data);
  if (options.journal) erase_labels(*options.journal);
  write_empty_metadata(devices);
  devices.write_labels();
}

void erase_labels(Device& device) { TwinRecord(device, kLabelPlace, 0).erase(); }

std::optional<DeviceIdentity> identify(Device& device) {
  const auto bytes = TwinRecord(device, kLabelPlace, 0).load();
  if (!bytes) return std::nullopt;
  return decode_label(*bytes).identity;
}

void set_property(const Devices& devices, const std::string& key, const std::string& value) {
  DeviceSet(devices).set_property(key, value);
}

}  // namespace tandem

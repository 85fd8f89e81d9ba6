#include "objectstore/format.h"

#include <fmt/format.h>

#include <random>

#include "objectstore/admin/layout_plan.h"
#include "objectstore/engine/core.h"

namespace tandem {
namespace {

uint64_t random_salt() {
  std::random_device source;
  return uint64_t{source()} << 32 | source();
}

void write_empty_metadata(Media& media) {
  if (media.array) media.array->members.start();
  kv::FileStore::format(media.storage);
  kv::FileStore files(media.storage);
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

const char* purpose_name(const DeviceIdentity& device) {
  if (device.role == DeviceRole::journal && device.cache.bytes > 0 && !device.cache.own_device) {
    return "cache";
  }
  constexpr std::array kNames{"data", "journal", "parity_log", "cache"};
  return kNames.at(static_cast<size_t>(device.role) - 1);
}

std::string shape_name(const DeviceIdentity& store) {
  return fmt::format(
      "{}{}{}{}{}{}", store.device_class == DeviceClass::hdd ? "hdd" : "ssd",
      store.is_shingled() ? "+shingled" : "", store.striping.devices > 1 ? "+striped" : "",
      store.journal_devices > 0 && (store.cache.bytes == 0 || store.cache.own_device) ? "+journal"
                                                                                      : "",
      store.cache.bytes > 0 ? "+cache" : "", store.in_array() ? "+parity" : "");
}

void check_format(const FormatOptions& options) { plan_members(options); }

void format(const FormatOptions& options) {
  FormatOptions salted = options;
  if (!salted.salt) salted.salt = random_salt();
  DeviceSet devices(plan_members(salted));
  for (const Devices* role : {&options.data, &options.journals, &options.parity_logs}) {
    for (const auto& device : *role) erase_labels(*device);
  }
  if (options.cache) erase_labels(*options.cache);
  Media media(std::move(devices), {});
  write_empty_metadata(media);
  if (media.devices.data().label.scattered_logs() > 0) DirtyLogs::format(media.devices);
  media.devices.write_labels();
}

void label_replacement(const Devices& members, uint32_t seat, Device& device,
                       std::optional<uint64_t> serial) {
  const DeviceSet array(members);
  if (!array.roster()) throw Error(EINVAL, "this OSD has no parity, so no device can be replaced");
  TANDEM_ASSERT(seat < array.roster()->geometry.seats());
  const Label label =
      array.roster()->replacement_label(seat, device, serial.value_or(random_salt()));
  TwinRecord(device, kLabelPlace, 0).store(encode_label(label));
}

void erase_labels(Device& device) { TwinRecord(device, kLabelPlace, 0).erase(); }

std::optional<DeviceIdentity> identify(Device& device) {
  const auto bytes = TwinRecord(device, kLabelPlace, 0).load();
  if (!bytes) return std::nullopt;
  return decode_label(*bytes).identity;
}

bool has_signature(Device& device) {
  TwinRecord record(device, kLabelPlace, 0);
  return record.load() && record.has_preface();
}

void set_property(const Devices& devices, const std::string& key, const std::string& value) {
  DeviceSet(devices).set_property(key, value);
}

}  // namespace tandem

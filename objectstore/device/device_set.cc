#include "objectstore/device/device_set.h"

#include <algorithm>

#include "objectstore/device/io_batch.h"

namespace tandem {
namespace {

constexpr const char* kWayOut =
    "Without it the data device is stale and cannot be served. Attach the right device; if it is "
    "lost, "
    "destroy this OSD, prepare it anew and let Ceph refill it";

DeviceSet::Member load_member(const std::shared_ptr<Device>& device) {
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

std::pair<DeviceRole, uint32_t> place_of(const DeviceSet::Member& member) {
  return {member.label.identity.role, member.label.identity.journal_number};
}

}  // namespace

DeviceSet::DeviceSet(const Devices& devices) {
  if (devices.empty()) throw Error(ENODEV, "no device was given");
  std::string blank;
  for (const auto& device : devices) {
    if (Member member = load_member(device); member.record) {
      members_.push_back(std::move(member));
    } else {
      blank = device->name();
    }
  }
  std::ranges::stable_sort(members_, {}, place_of);
  const bool has_data = !members_.empty() && data().label.identity.role == DeviceRole::data;
  const bool lacks_journal = has_data && journals().size() < data().label.identity.journal_devices;
  if (!blank.empty()) {
    if (!lacks_journal) throw Error(ENODEV, "{} has no TandemStore label", blank);
    throw Error(ENODEV, "{} should be a journal device of {}, but has no TandemStore label. {}",
                blank, data().device->name(), kWayOut);
  }
  if (!has_data) {
    throw Error(ENODEV, "{} is a journal device; its data device is missing",
                data().device->name());
  }
  if (lacks_journal) {
    throw Error(ENODEV, "a journal device of {} is missing ({} of {} attached). {}",
                data().device->name(), journals().size(), data().label.identity.journal_devices,
                kWayOut);
  }

  for (size_t i = 1; i < members_.size(); ++i) {
    const Member& member = members_[i];
    if (member.label.salt != data().label.salt ||
        member.label.identity.fsid != data().label.identity.fsid) {
      throw Error(EINVAL, "{} belongs to another store (OSD {}) than {} (OSD {})",
                  member.device->name(), to_string(member.label.identity.fsid),
                  data().device->name(), to_string(data().label.identity.fsid));
    }
    if (place_of(member) == place_of(members_[i - 1])) {
      throw Error(EINVAL, "{} and {} carry the same label: one is a copy of the other",
                  members_[i - 1].device->name(), member.device->name());
    }
  }
  for (const auto& [device, label, record] : members_) {
    if (label.has_logs() && device->sector_bytes() > label.sector_bytes) {
      throw Error(EINVAL, "{} has sectors of {} bytes, but the store was made for {}",
                  device->name(), device->sector_bytes(), label.sector_bytes);
    }
  }
}

DeviceSet::DeviceSet(std::vector<Member> members) : members_(std::move(members)) {
  for (Member& member : members_) {
    member.record = std::make_unique<TwinRecord>(*member.device, kLabelPlace, 0);
  }
}

void DeviceSet::flush() const {
  for (const Member& member : members_) {
    IoBatch batch;
    batch.flush(*member.device);
    batch.run_checked();
  }
}

void DeviceSet::write_labels() {
  // The data device's label comes last: it is what makes the store exist.
  for (size_t i = members_.size(); i-- > 0;) {
    members_[i].record->store(encode_label(members_[i].label));
  }
}

std::vector<std::string> DeviceSet::degraded_labels() const {
  std::vector<std::string> names;
  for (const Member& member : members_) {
    if (member.record->degraded()) names.push_back(member.device->name());
  }
  return names;
}

void DeviceSet::heal_labels() {
  for (Member& member : members_) member.record->heal();
}

void DeviceSet::set_property(const std::string& key, const std::string& value) {
  const std::lock_guard lock(property_mutex_);
  Member& member = members_.front();
  auto& properties = member.label.identity.properties;
  if (const auto old = properties.find(key); old != properties.end() && old->second == value)
    return;
  Label changed = member.label;
  changed.identity.properties[key] = value;
  member.record->store(encode_label(changed));
  properties = std::move(changed.identity.properties);
}

}  // namespace tandem

#include "objectstore/device/device_set.h"

#include <algorithm>

#include "objectstore/device/chunk_io.h"
#include "objectstore/device/io_batch.h"
#include "objectstore/device/striped_device.h"

namespace tandem {
namespace {

constexpr const char* kStale = "Without it the data device is stale and cannot be served";
constexpr const char* kWayOut =
    "Attach the right device; if it is lost, destroy this OSD, prepare it anew and let Ceph refill "
    "it";

std::pair<DeviceRole, uint32_t> place_of(const DeviceSet::Member& member) {
  return {member.label.identity.role, member.label.identity.number};
}

}  // namespace

DeviceSet::DeviceSet(const Devices& devices) {
  if (devices.empty()) throw Error(ENODEV, "no device was given");
  std::string blank;
  std::optional<Error> unreadable;
  for (const auto& device : devices) {
    try {
      if (Member member = load_label(device); member.record) {
        members_.push_back(std::move(member));
      } else {
        blank = device->name();
      }
    } catch (const Error& error) {
      if (error.code() == ENOTSUP) throw;
      if (!unreadable) unreadable = error;
    }
  }
  if (std::ranges::any_of(members_,
                          [](const Member& one) { return one.label.identity.in_array(); })) {
    join_array();
    return;
  }
  std::ranges::stable_sort(members_, {}, place_of);
  // Left over from a change of devices, whether or not that came to its end.
  if (!members_.empty() && data().label.identity.role == DeviceRole::data) {
    std::erase_if(members_, [store = data().label](const Member& one) {
      return one.label.salt == store.salt && one.label.identity.role != DeviceRole::data &&
             one.label.identity.fitting != store.identity.fitting;
    });
  }
  if (lacks_only_its_cache()) {
    missing_cache_ = fmt::format("the cache device of {} is missing", data().device->name());
    if (unreadable) *missing_cache_ += fmt::format(" ({})", unreadable->what());
    if (!blank.empty()) *missing_cache_ += fmt::format(" ({} has no TandemStore label)", blank);
  } else {
    if (unreadable) throw Error(*unreadable);
    check_none_missing(blank);
  }
  check_one_store();
  for (const auto& [device, label, record] : members_) {
    if (label.has_logs() && device->logical_sector_bytes() > data().label.sector_bytes) {
      throw Error(EINVAL,
                  "{} has logical sectors of {} bytes, but the store was made for {}. Move it back "
                  "to a device with those",
                  device->name(), device->logical_sector_bytes(), data().label.sector_bytes);
    }
  }
  join_data();
}

bool DeviceSet::lacks_only_its_cache() const {
  if (members_.empty() || data().label.identity.role != DeviceRole::data) return false;
  const DeviceIdentity& store = data().label.identity;
  return store.cache.own_device && members_.back().label.identity.role != DeviceRole::cache &&
         members_.size() == data_devices() + store.journal_devices;
}

void DeviceSet::refuse_without_cache() const {
  throw Error(ENODEV, "{}, and it may hold dirty blocks. {}. {}", missing_cache_.value_or(""),
              kStale, kWayOut);
}

const Device* DeviceSet::with_grown_sectors() const {
  if (roster_) return nullptr;
  for (const auto& [device, label, record] : members_) {
    if (label.has_logs() && device->sector_bytes() > data().label.sector_bytes) return device.get();
  }
  return nullptr;
}

void DeviceSet::adopt_grown_sectors() {
  for (Member& member : members_) member.label.sector_bytes = kBlockBytes;
  write_labels();
}

// `blank` names a device without a label, if there is one.
void DeviceSet::check_none_missing(const std::string& blank) const {
  if (members_.empty() || data().label.identity.role != DeviceRole::data) {
    if (!blank.empty()) throw Error(ENODEV, "{} has no TandemStore label", blank);
    throw Error(ENODEV, "{} is a {} device; its data device is missing", data().device->name(),
                purpose_name(data().label.identity));
  }
  const DeviceIdentity& store = data().label.identity;
  if (members_.size() >= data_devices() + store.journal_devices + store.cache.own_device) {
    if (blank.empty()) return;
    throw Error(ENODEV, "{} has no TandemStore label", blank);
  }
  const std::string first = data().device->name();
  for (uint32_t number = 0; number < data_devices(); ++number) {
    if (std::ranges::count(members_, std::pair(DeviceRole::data, number), place_of) > 0) continue;
    throw Error(ENODEV, "data device {} of {} is missing beside {}{}. {}", number + 1,
                data_devices(), first,
                blank.empty() ? "" : fmt::format(", and {} has no TandemStore label", blank),
                kWayOut);
  }
  const auto journals = std::ranges::count_if(
      members_, [](const Member& one) { return one.label.identity.role == DeviceRole::journal; });
  const bool of_cache = store.cache.bytes > 0 && !store.cache.own_device;
  if (!blank.empty()) {
    throw Error(ENODEV, "{} should be {} device of {}, but has no TandemStore label. {}. {}", blank,
                of_cache ? "the cache" : "a journal", first, kStale, kWayOut);
  }
  if (of_cache) {
    throw Error(ENODEV, "the cache device of {} is missing, and with it the log. {}. {}", first,
                kStale, kWayOut);
  }
  throw Error(ENODEV, "a journal device of {} is missing ({} of {} attached). {}. {}", first,
              journals, store.journal_devices, kStale, kWayOut);
}

void DeviceSet::check_one_owner() const {
  for (const Member& member : members_) {
    if (member.label.salt != data().label.salt ||
        member.label.identity.fsid != data().label.identity.fsid) {
      throw Error(EINVAL, "{} belongs to another store (OSD {}) than {} (OSD {})",
                  member.device->name(), to_string(member.label.identity.fsid),
                  data().device->name(), to_string(data().label.identity.fsid));
    }
  }
}

void DeviceSet::check_one_store() const {
  check_one_owner();
  for (size_t i = 1; i < members_.size(); ++i) {
    const Member& member = members_[i];
    if (place_of(member) == place_of(members_[i - 1])) {
      throw Error(EINVAL, "{} and {} carry the same label: one is a copy of the other",
                  members_[i - 1].device->name(), member.device->name());
    }
  }
}

void DeviceSet::join_array() {
  check_one_owner();
  roster_ = std::make_unique<Roster>(std::exchange(members_, {}));
  members_.push_back({.label = roster_->label()});
}

void DeviceSet::join_data() {
  Devices devices;
  for (size_t i = 0; i < data_devices(); ++i) devices.push_back(members_[i].device);
  all_data_ =
      devices.size() == 1 ? devices[0] : std::make_shared<StripedDevice>(devices, data().label);
}

DeviceSet::DeviceSet(std::vector<Member> members) : members_(std::move(members)) {
  for (Member& member : members_) {
    member.record = std::make_unique<TwinRecord>(*member.device, kLabelPlace, 0);
  }
  if (!data().label.identity.in_array()) {
    join_data();
    return;
  }
  join_array();
  roster_->hold_labels();
}

bool DeviceSet::uses(const Device& device) const {
  return std::ranges::any_of(members_,
                             [&](const Member& one) { return one.device.get() == &device; });
}

void DeviceSet::flush() const {
  if (roster_) {
    const Roster::Snapshot view = roster_->view();
    return flush_members(*roster_, *view, view->attached);
  }
  for (const Member& member : needed_members()) {
    IoBatch batch;
    batch.flush(*member.device);
    batch.run_checked();
  }
}

void DeviceSet::write_labels() {
  if (roster_) return roster_->release_labels();
  // The first data device's label comes last: it is what makes the store exist.
  for (size_t i = members_.size(); i-- > 0;) {
    members_[i].record->store(encode_label(members_[i].label));
  }
}

std::vector<std::string> DeviceSet::degraded_labels() const {
  std::vector<std::string> names;
  for (const Member& member : members_) {
    if (member.record && member.record->degraded()) names.push_back(member.device->name());
  }
  return names;
}

void DeviceSet::heal_labels() {
  if (roster_) return;  // It does so when it is first stored.
  for (const Member& member : needed_members()) member.record->heal();
}

void DeviceSet::set_property(const std::string& key, const std::string& value) {
  if (roster_) return roster_->set_property(key, value);
  const std::lock_guard lock(*property_mutex_);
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

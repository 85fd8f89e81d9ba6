#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "objectstore/device/label.h"
#include "objectstore/device/roster.h"

namespace tandem {

// The devices of one store, each put in its role by its label.
class DeviceSet {
 public:
  using Member = LabelledDevice;

  // Reads only. Throws unless these are the devices of one store, or enough of an array. A cache
  // on a device of its own may be left out.
  explicit DeviceSet(const Devices& devices);
  // For a store being made: the labels exist in memory until write_labels().
  explicit DeviceSet(std::vector<Member> members);

  // Null unless the store is an array, whose devices it then holds.
  Roster* roster() const { return roster_.get(); }
  // The first data device, which speaks for all. On an array it is only the newest label.
  const Member& data() const { return members_.front(); }
  // The one data device, or their stripe set.
  Device& all_data() const { return *all_data_; }
  std::span<const Member> members() const { return members_; }
  std::span<const Member> data_members() const { return members().first(data_devices()); }
  bool uses(const Device& device) const;
  std::span<const Member> journals() const {
    return std::span(members_).subspan(data_devices(), data().label.identity.journal_devices);
  }
  // The first journal device, or else the first data device.
  const Member& metadata() const { return has_journal_device() ? journals().front() : data(); }
  bool has_journal_device() const { return !journals().empty(); }
  bool has_cache() const { return data().label.identity.cache.bytes > 0 && !missing_cache_; }
  // If the cache was left out: a sentence that says so.
  const std::optional<std::string>& missing_cache() const { return missing_cache_; }
  [[noreturn]] void refuse_without_cache() const;
  const Member& cache() const {
    return data().label.identity.cache.own_device ? members_.back() : metadata();
  }
  bool is_hdd() const { return data().label.identity.device_class == DeviceClass::hdd; }

  // A device with logs that has larger physical sectors than epochs are padded to, or null.
  const Device* with_grown_sectors() const;
  // The logs must be empty, and the store must be opened anew afterwards.
  void adopt_grown_sectors();

  // This and heal_labels() leave out a cache's own device, whose failure need not stop the store.
  void flush() const;
  void write_labels();
  // The devices on which one label is damaged or behind.
  std::vector<std::string> degraded_labels() const;
  // Rewrites those, the labels of an older format version, and missing signatures.
  void heal_labels();
  void set_property(const std::string& key, const std::string& value);

 private:
  size_t data_devices() const { return data().label.identity.striping.devices; }
  std::span<const Member> needed_members() const {
    return members().first(data_devices() + journals().size());
  }
  bool lacks_only_its_cache() const;
  void check_none_missing(const std::string& blank) const;
  void check_one_owner() const;
  void check_one_store() const;
  void join_data();
  void join_array();

  std::vector<Member> members_;  // In the order of their roles and numbers.
  std::optional<std::string> missing_cache_;
  std::shared_ptr<Device> all_data_;
  std::unique_ptr<Roster> roster_;
  std::unique_ptr<std::mutex> property_mutex_ = std::make_unique<std::mutex>();
};

}  // namespace tandem

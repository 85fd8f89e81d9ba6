#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "objectstore/device.h"

// Making a store, and what can be asked of its labels without mounting it.
namespace tandem {

using Uuid = std::array<uint8_t, 16>;

std::string to_string(const Uuid& uuid);

enum class DeviceClass : uint8_t { ssd = 1, hdd = 2 };
enum class DeviceRole : uint8_t { data = 1, journal = 2, parity_log = 3, cache = 4 };

// Where an HDD has its scattered logs: one at the end of each group. All zeros for none.
struct Scatter {
  uint64_t log_bytes = 0;
  uint64_t group_bytes = 0;

  uint64_t logs_in(uint64_t bytes) const { return group_bytes == 0 ? 0 : bytes / group_bytes; }
  bool operator==(const Scatter&) const = default;
};

// How data lies over several data devices. A stream goes round `width` of them at a time.
struct Striping {
  uint32_t devices = 1;
  uint32_t width = 1;
  uint64_t unit_bytes = 0;  // 0 with one device.

  bool operator==(const Striping&) const = default;
};

// A store's SSD cache, at the end of its device. All zeros for none.
struct CacheLayout {
  uint64_t bytes = 0;
  bool own_device = false;  // Otherwise it is on the first journal device.

  bool operator==(const CacheLayout&) const = default;
};

// The shape of an array. All zeros on any other store.
struct ArrayLayout {
  uint32_t data_chunks = 0;   // Of a stripe.
  uint32_t parity = 0;        // Its parity chunks, and the array's parity logs.
  uint32_t zone_stripes = 0;  // After so many, parity moves on to the next SSD.
  uint64_t stripes = 0;
  uint64_t log_bytes = 0;

  uint32_t ssds() const { return data_chunks + parity; }
  uint32_t seats() const { return ssds() + parity; }
  bool operator==(const ArrayLayout&) const = default;
};

// One device's place in an array.
struct Seat {
  uint64_t serial = 0;                 // Of the device that has it.
  bool current = false;                // That has missed no write.
  std::optional<uint64_t> blank_from;  // The zone that its rebuild has reached, if it is new.

  bool operator==(const Seat&) const = default;
};

// What a member of an array knows of itself and the others.
struct Membership {
  uint64_t serial = 0;
  uint64_t replaces = 0;    // The serial of the device that it was made to replace.
  uint64_t revision = 0;    // Of the seats and the properties. 0 until the array has taken it on.
  std::vector<Seat> seats;  // The SSDs, then the parity logs.

  bool operator==(const Membership&) const = default;
};

using SettingValues = std::map<std::string, std::string>;  // See settings.h.

struct FormatOptions {
  Devices data;      // Several are striped, and each is used as far as the smallest goes.
  Devices journals;  // For class hdd only. The first also holds the metadata.
  DeviceClass device_class = DeviceClass::ssd;
  Uuid fsid{};
  // The size of each journal device's log, or of the one log of a data device that has neither
  // journal devices nor scattered logs, or of an array. 0 derives it from the devices.
  uint64_t log_bytes = 0;
  std::optional<Scatter> scatter;  // For class hdd only. Derived from the device unless set.
  // For several data devices only. By default an RBD object goes once round all of them.
  std::optional<uint64_t> stripe_unit_bytes;
  std::optional<uint32_t> segment_width;
  // For class hdd only. Without journals it serves as one too.
  std::shared_ptr<Device> cache;
  uint64_t cache_bytes = 0;  // 0 derives it from the devices.
  // With parity, the data devices are an array, which needs as many parity logs.
  uint32_t parity = 0;
  Devices parity_logs;
  uint32_t zone_stripes = 256;
  SettingValues settings;
  std::map<std::string, std::string> properties;  // As for set_property().
  // Tells this store's bytes from those of any earlier one. Random unless set.
  std::optional<uint64_t> salt;
  // Has a drive-managed shingled disk written in bands of this size. A host-managed one has its
  // own.
  std::optional<uint64_t> band_bytes;
};

// The engine's own floor, which keeps simulated stores small. `tandem prepare` asks for more.
inline constexpr uint64_t kMinDeviceBytes = uint64_t{16} << 20;
inline constexpr uint64_t kMinLogBytes = uint64_t{2} << 20;
inline constexpr uint32_t kMaxJournalDevices = 8;
inline constexpr uint32_t kMaxDataDevices = 32;
inline constexpr uint32_t kMaxParity = 8;

// Throws what format() would for a bad option, and writes nothing.
void check_format(const FormatOptions& options);

// Writes an empty store over whatever the devices hold. A bad option is refused before any write.
void format(const FormatOptions& options);

// Erases a device's labels and its signature, so that it counts as blank again.
void erase_labels(Device& device);

// What one device says of itself.
struct DeviceIdentity {
  Uuid fsid{};
  DeviceRole role = DeviceRole::data;
  DeviceClass device_class = DeviceClass::ssd;  // Of the store's data.
  uint32_t journal_devices = 0;                 // Of the store.
  uint32_t number = 0;                          // Among the devices of its role, from 0.
  uint64_t log_bytes = 0;                       // Of the log at its start; 0 if it has none.
  Scatter scatter;                              // On data devices only, as is the next.
  Striping striping;
  CacheLayout cache;
  // Changes with the store's journal and cache devices. One that has another is out of date.
  uint32_t fitting = 0;
  ArrayLayout array;
  Membership membership;
  // On the first data device, or on all members of an array.
  std::map<std::string, std::string> properties;
  Shingles shingles;  // On the data device only.

  bool is_shingled() const { return shingles.band_bytes > 0; }
  bool in_array() const { return array.parity > 0; }
  bool may_spare_a_device() const { return in_array() || cache.own_device; }
  uint32_t seat() const { return role == DeviceRole::data ? number : array.ssds() + number; }
  void take_seat(uint32_t seat) {
    role = seat < array.ssds() ? DeviceRole::data : DeviceRole::parity_log;
    number = seat < array.ssds() ? seat : seat - array.ssds();
  }
  bool operator==(const DeviceIdentity&) const = default;
};

// Such as "parity_log" and "hdd+striped+journal".
const char* purpose_name(const DeviceIdentity& device);
std::string shape_name(const DeviceIdentity& store);

// Empty if the device has no label. Throws if both copies are damaged or the format is newer.
std::optional<DeviceIdentity> identify(Device& device);

// Whether libblkid sees that a device with a label is taken. A mount for writing makes it so.
bool has_signature(Device& device);

// Labels a blank device for a seat of the array that `members` form, which may be mounted. The
// array takes it on with Store::attach or the next mount. Throws if it cannot have that seat.
void label_replacement(const Devices& members, uint32_t seat, Device& device,
                       std::optional<uint64_t> serial = {});

// Keeps a small value in the data device's label, so that the OSD directory can be rebuilt.
// For a store that is not mounted; see Store::set_property.
void set_property(const Devices& devices, const std::string& key, const std::string& value);

}  // namespace tandem

#include "objectstore/admin/layout_plan.h"

#include <bit>
#include <random>

#include "kv/base/size.h"
#include "objectstore/settings.h"

namespace tandem {
namespace {

uint64_t usable_bytes(const Device& device) {
  if (device.size_bytes() < kMinDeviceBytes) {
    throw Error(EINVAL, "{} is too small: it holds {} bytes, and a store needs {}", device.name(),
                device.size_bytes(), kMinDeviceBytes);
  }
  return round_down(device.size_bytes(), kBlockBytes);
}

// `most_bytes` bounds what may be asked for, and `usual_bytes` is taken if nothing is.
uint64_t choose_log_bytes(uint64_t wanted, const Device& device, uint64_t usual_bytes,
                          uint64_t most_bytes) {
  if (wanted == 0) return round_down(usual_bytes, kBlockBytes);
  const uint64_t most = round_down(most_bytes, kBlockBytes);
  if (wanted < kMinLogBytes || wanted > most) {
    throw Error(EINVAL, "a log of {} bytes does not suit {}: it must be from {} to {} bytes",
                wanted, device.name(), kMinLogBytes, most);
  }
  return round_down(wanted, kBlockBytes);
}

// Manylogs' 10 MiB in every 100 MiB, but at least eight logs, and no more than the format can hold.
Scatter usual_scatter(uint64_t bytes) {
  const uint64_t group = std::max(std::min(100 * kMiB, (bytes - kHeadBytes) / 8),
                                  bytes / kMaxScatteredLogs + kBlockBytes);
  return {round_down(std::min(group / 10, 10 * kMiB), kBlockBytes), round_down(group, kBlockBytes)};
}

// Beside a journal they only take its overflow, and get a fiftieth of the disk.
Scatter overflow_scatter(uint64_t bytes) {
  const uint64_t group = std::max(std::min(512 * kMiB, (bytes - kHeadBytes) / 8),
                                  bytes / kMaxScatteredLogs + kBlockBytes);
  const uint64_t log = std::clamp(group / 50, kMinScatteredLogBytes, 10 * kMiB);
  return {round_down(log, kBlockBytes), round_down(group, kBlockBytes)};
}

void check_array_shape(const FormatOptions& options) {
  if (options.parity_logs.size() != options.parity) {
    throw Error(EINVAL, "a parity of {} needs as many parity logs, not {}", options.parity,
                options.parity_logs.size());
  }
  if (options.parity == 0) return;
  if (options.device_class != DeviceClass::ssd || !options.journals.empty()) {
    throw Error(EINVAL, "parity is for class ssd only, and does not go with a journal device");
  }
  if (options.stripe_unit_bytes || options.segment_width) {
    throw Error(EINVAL, "a stripe unit and a segment width do not go with parity");
  }
  for (const auto& log : options.parity_logs) {
    if (std::ranges::count(options.data, log) + std::ranges::count(options.parity_logs, log) > 1) {
      throw Error(EINVAL, "{} is given twice", log->name());
    }
  }
}

bool wants_bands(const FormatOptions& options) {
  return options.band_bytes || std::ranges::any_of(options.data, &Device::host_managed);
}

void check_shingled_shape(const FormatOptions& options) {
  for (const Devices& others : {options.journals, options.parity_logs, Devices{options.cache}}) {
    for (const auto& device : others) {
      if (!device || !device->host_managed()) continue;
      throw Error(EINVAL, "{} is a host-managed zoned disk, and can only be a data device",
                  device->name());
    }
  }
  if (wants_bands(options) &&
      (options.data.size() > 1 || options.cache || options.device_class != DeviceClass::hdd)) {
    throw Error(EINVAL,
                "a shingled disk must be the only data device of an OSD of class hdd, which has no "
                "cache");
  }
}

void check_shape(const FormatOptions& options) {
  if (options.data.empty()) throw Error(EINVAL, "a store needs a data device");
  check_array_shape(options);
  check_shingled_shape(options);
  for (const auto& device : options.data) {
    if (std::ranges::count(options.data, device) > 1) {
      throw Error(EINVAL, "{} is given twice as a data device", device->name());
    }
  }
  if (options.data.size() == 1 && (options.stripe_unit_bytes || options.segment_width)) {
    throw Error(EINVAL, "a stripe unit and a segment width are for several data devices only");
  }
  for (const auto& journal : options.journals) {
    if (std::ranges::count(options.data, journal) > 0) {
      throw Error(EINVAL, "{} cannot be its own journal device", journal->name());
    }
    if (std::ranges::count(options.journals, journal) > 1) {
      throw Error(EINVAL, "{} is given twice as a journal device", journal->name());
    }
  }
  if (options.journals.size() > kMaxJournalDevices) {
    throw Error(EINVAL, "a store has at most {} journal devices", kMaxJournalDevices);
  }
  if (options.cache_bytes > 0 && !options.cache)
    throw Error(EINVAL, "a cache size needs a cache device");
  if (std::ranges::count(options.data, options.cache) +
          std::ranges::count(options.journals, options.cache) >
      0) {
    throw Error(EINVAL, "{} is given twice", options.cache->name());
  }
  if (options.device_class == DeviceClass::hdd) return;
  if (options.cache) throw Error(EINVAL, "a cache is for class hdd only");
  if (!options.journals.empty()) {
    throw Error(EINVAL, "a journal device is for class hdd only: an SSD takes its writes directly");
  }
  if (options.scatter.value_or(Scatter{}) != Scatter{}) {
    throw Error(EINVAL, "scattered logs are for class hdd only: an SSD has no seeks to save");
  }
}

void plan_striping(const FormatOptions& options, Label& label) {
  const Device& smallest = **std::ranges::min_element(options.data, {}, &Device::size_bytes);
  const auto devices = static_cast<uint32_t>(options.data.size());
  const uint32_t width = options.segment_width.value_or(devices);
  const uint64_t unit_bytes =
      options.stripe_unit_bytes.value_or(std::bit_floor(4 * kMiB / std::max(width, 1U)));
  label.device_bytes = round_down(smallest.size_bytes(), kBlockBytes);
  label.identity.striping = {devices, width, unit_bytes};
  if (const char* problem = striping_problem(label)) {
    throw Error(EINVAL, "cannot stripe over {} devices with a width of {} and a unit of {}: {}",
                devices, width, format_size(unit_bytes), problem);
  }
}

Shingles plan_shingles(const FormatOptions& options, bool bare) {
  Device& device = *options.data.front();
  if (const HostManaged* disk = device.host_managed()) {
    const Shingles own = disk->shingles();
    if (options.band_bytes.value_or(own.band_bytes) == own.band_bytes) return own;
    throw Error(EINVAL, "{} has zones of its own, of {}", device.name(),
                format_size(own.band_bytes));
  }
  const uint64_t band_bytes = std::max(options.band_bytes.value_or(0), kBlockBytes);
  // With a journal device, it takes only the metadata that does not fit there.
  const uint64_t bytes = device.size_bytes();
  const uint64_t start = bare ? std::max(bytes / 100, std::min(bytes / 4, kGiB)) : bytes / 500;
  return {band_bytes, round_up(2 * kHeadBytes + start, band_bytes)};
}

Label plan_shingled_label(const FormatOptions& options, Label label) {
  const Device& device = *options.data.front();
  DeviceIdentity& identity = label.identity;
  const bool bare = identity.journal_devices == 0;
  const auto [band_bytes, conventional_bytes] = identity.shingles = plan_shingles(options, bare);
  label.device_bytes = round_down(usable_bytes(device), band_bytes);
  // Recovery reads them all, and with more a commit would save little of its seek.
  const uint64_t bands = minus(label.device_bytes, conventional_bytes) / band_bytes;
  const Scatter usual{band_bytes, bands / std::clamp<uint64_t>(bands / 16, 4, 16) * band_bytes};
  identity.scatter = options.scatter.value_or(bare ? usual : Scatter{});
  const bool scattered = identity.scatter != Scatter{};
  if (bare && scattered && options.log_bytes != 0) {
    throw Error(EINVAL, "{} has scattered logs and no journal device, so no journal to give a size",
                device.name());
  }
  if (bare && !scattered) {
    identity.log_bytes = choose_log_bytes(
        options.log_bytes, device, std::min(conventional_bytes / 4, kGiB), conventional_bytes / 2);
  }
  const char* problem = shingles_problem(label);
  if (!problem && scattered) problem = scatter_problem(label);
  if (problem) throw Error(EINVAL, "cannot use {} as a shingled disk: {}", device.name(), problem);
  return label;
}

Label plan_data_label(const FormatOptions& options, Label label) {
  if (wants_bands(options)) return plan_shingled_label(options, std::move(label));
  const Device& device = *options.data.front();
  if (options.data.size() > 1) {
    plan_striping(options, label);
  } else {
    label.device_bytes = usable_bytes(device);
  }
  const bool hdd = options.device_class == DeviceClass::hdd;
  const uint64_t bytes = label.total_bytes();
  Scatter& scatter = label.identity.scatter;
  const bool bare = label.identity.journal_devices == 0;
  if (hdd)
    scatter = options.scatter.value_or(bare ? usual_scatter(bytes) : overflow_scatter(bytes));
  if (scatter == Scatter{}) {
    if (label.identity.journal_devices > 0) return label;
    label.identity.log_bytes = choose_log_bytes(
        options.log_bytes, device, std::min(bytes / 8, hdd ? kGiB : 256 * kMiB), bytes / 2);
    return label;
  }
  if (const char* problem = scatter_problem(label)) {
    throw Error(EINVAL, "scattered logs of {} in every {} do not suit {}: {}",
                format_size(scatter.log_bytes), format_size(scatter.group_bytes), device.name(),
                problem);
  }
  if (label.identity.journal_devices == 0 && options.log_bytes != 0) {
    throw Error(EINVAL, "{} has scattered logs and no journal device, so no journal to give a size",
                device.name());
  }
  return label;
}

Label plan_journal_label(const FormatOptions& options, const Device& device, uint32_t number,
                         Label label) {
  label.device_bytes = usable_bytes(device);
  label.identity.role = DeviceRole::journal;
  label.identity.number = number;
  const uint64_t bytes = label.device_bytes - label.cache_bytes();
  // The rest of the first is for the metadata.
  const uint64_t most = number == 0 ? bytes / 4 * 3 : bytes - 2 * kHeadBytes;
  // Replay to a cache gains nothing from waiting.
  const uint64_t usual = options.cache ? std::min(bytes / 4, kGiB) : number == 0 ? bytes / 2 : most;
  label.identity.log_bytes =
      choose_log_bytes(options.log_bytes, device, std::clamp(usual, kMinLogBytes, 64 * kGiB), most);
  return label;
}

CacheLayout plan_cache(const FormatOptions& options) {
  const uint64_t bytes = usable_bytes(*options.cache);
  const bool own_device = !options.journals.empty();
  uint64_t data_bytes = 0;
  for (const auto& device : options.data) data_bytes += device->size_bytes();
  // For the log and the metadata.
  const uint64_t least_rest =
      own_device ? kHeadBytes : std::max(8 * kMiB, options.log_bytes / 3 * 4 + kMiB);
  const uint64_t usual_rest =
      own_device ? 0 : std::clamp(data_bytes / 128, bytes / 8, bytes / 4) + options.log_bytes;
  const uint64_t most = minus(bytes, least_rest);
  const uint64_t wanted =
      options.cache_bytes > 0 ? options.cache_bytes : std::min(most, minus(bytes, usual_rest));
  if (wanted < kMinCacheBytes || wanted > most) {
    throw Error(EINVAL, "a cache of {} bytes does not suit {}: it must be from {} to {} bytes",
                wanted, options.cache->name(), kMinCacheBytes, most);
  }
  return {round_down(wanted, kBlockBytes), own_device};
}

// The journal and cache devices. What every label says of them goes into `common`.
std::vector<DeviceSet::Member> plan_fast_devices(const FormatOptions& options, Label& common) {
  Devices journals = options.journals;
  if (journals.empty() && options.cache) journals = {options.cache};
  common.identity.journal_devices = journals.size();
  common.identity.cache = options.cache ? plan_cache(options) : CacheLayout{};
  std::vector<DeviceSet::Member> members;
  for (const auto& journal : journals) {
    members.push_back({journal, plan_journal_label(options, *journal, members.size(), common)});
  }
  if (common.identity.cache.own_device) {
    Label& label = members.emplace_back(DeviceSet::Member{options.cache, common}).label;
    label.identity.role = DeviceRole::cache;
    label.device_bytes = usable_bytes(*options.cache);
  }
  return members;
}

ArrayGeometry plan_geometry(const FormatOptions& options) {
  const auto smallest = [](const Devices& devices) -> const Device& {
    return **std::ranges::min_element(devices, {}, &Device::size_bytes);
  };
  const uint64_t ssd_bytes = without_slack(smallest(options.data).size_bytes());
  const Device& log = smallest(options.parity_logs);
  ArrayGeometry geometry{
      {.data_chunks = static_cast<uint32_t>(minus(options.data.size(), options.parity)),
       .parity = options.parity,
       .zone_stripes = options.zone_stripes}};
  const uint64_t most = minus(log.size_bytes(), kHeadBytes);
  const uint64_t usual = std::min({256 * kMiB, minus(without_slack(log.size_bytes()), kHeadBytes),
                                   ssd_bytes * options.data.size() / 16});
  geometry.log_bytes = choose_log_bytes(options.log_bytes, log, usual, most);
  geometry.stripes = minus(ssd_bytes / kBlockBytes, geometry.first_stripe_block());
  if (const char* problem = array_problem(geometry)) {
    throw Error(EINVAL, "cannot make an array of {} data devices with a parity of {}: {}",
                options.data.size(), options.parity, problem);
  }
  return geometry;
}

std::vector<DeviceSet::Member> plan_array(const FormatOptions& options, Label label) {
  const ArrayGeometry geometry = plan_geometry(options);
  DeviceIdentity& identity = label.identity;
  label.sector_bytes = kBlockBytes;  // So that any device can replace a member.
  identity.array = geometry;
  identity.membership.revision = 1;
  for (uint32_t seat = 0; seat < geometry.seats(); ++seat) {
    identity.membership.seats.push_back({.serial = seat + 1, .current = true});
  }
  std::vector<DeviceSet::Member> members;
  for (const Devices* devices : {&options.data, &options.parity_logs}) {
    for (const auto& device : *devices) {
      identity.take_seat(members.size());
      identity.membership.serial = members.size() + 1;
      label.device_bytes = geometry.member_bytes(members.size());
      members.push_back({device, label});
    }
  }
  return members;
}

// Not a count, or the devices of an attempt that was given up would pass for those of the next.
uint32_t next_fitting(uint32_t old) {
  std::random_device random;
  uint32_t fitting = old;
  while (fitting == old || fitting == 0) fitting = random();
  return fitting;
}

// Epochs are padded to the largest of the devices with logs.
void plan_sectors(std::vector<DeviceSet::Member>& members, uint32_t sector_bytes) {
  for (const auto& member : members) {
    if (!member.label.has_logs()) continue;
    sector_bytes = std::max(sector_bytes, member.device->sector_bytes());
  }
  for (auto& member : members) member.label.sector_bytes = sector_bytes;
}

}  // namespace

uint64_t without_slack(uint64_t device_bytes) {
  return device_bytes - std::max(std::min(device_bytes / 100, kGiB), device_bytes / 1000);
}

std::vector<DeviceSet::Member> plan_members(const FormatOptions& options) {
  check_shape(options);
  Label common{.identity = {.fsid = options.fsid, .device_class = options.device_class},
               .salt = options.salt.value_or(0)};
  std::vector<DeviceSet::Member> fast = plan_fast_devices(options, common);
  const auto with_settings = [&](Label label) {
    label.identity.array.parity = options.parity;
    label.identity.properties = options.properties;
    for (const auto& [name, value] : options.settings) {
      check_setting(label.identity, name, value);
      label.identity.properties[property_of_setting(name)] = value;
    }
    return label;
  };
  if (options.parity > 0) return plan_array(options, with_settings(common));

  std::vector<DeviceSet::Member> members;
  Label data_label = plan_data_label(options, common);
  for (const auto& device : options.data) {
    members.push_back({device, members.empty() ? with_settings(data_label) : data_label});
    ++data_label.identity.number;
  }
  std::ranges::move(fast, std::back_inserter(members));
  plan_sectors(members, 0);
  return members;
}

std::vector<DeviceSet::Member> plan_refit(const DeviceSet& store, FormatOptions wanted) {
  const Label& old = store.data().label;
  if (!store.is_hdd()) throw Error(EINVAL, "a journal and a cache are for class hdd only");
  if (old.identity.is_shingled()) {
    throw Error(ENOTSUP, "the SSDs of a shingled OSD cannot be changed: make the OSD anew");
  }
  if (old.identity.log_bytes > 0) {
    throw Error(EINVAL,
                "an OSD that was made with neither scattered logs nor a journal cannot get one");
  }
  if (old.scattered_logs() == 0 && wanted.journals.empty() && !wanted.cache) {
    throw Error(EINVAL,
                "this OSD has no scattered logs, so its SSDs can only all be replaced at once");
  }
  wanted.device_class = DeviceClass::hdd;
  for (const auto& member : store.data_members()) wanted.data.push_back(member.device);
  check_shape(wanted);
  Label common{.identity = {.fsid = old.identity.fsid,
                            .device_class = DeviceClass::hdd,
                            .fitting = next_fitting(old.identity.fitting)},
               .salt = old.salt};
  std::vector<DeviceSet::Member> fast = plan_fast_devices(wanted, common);
  std::vector<DeviceSet::Member> members;
  for (const auto& member : store.data_members()) {
    DeviceIdentity& identity =
        members.emplace_back(DeviceSet::Member{member.device, member.label}).label.identity;
    identity.journal_devices = common.identity.journal_devices;
    identity.cache = common.identity.cache;
    identity.fitting = common.identity.fitting;
  }
  std::ranges::move(fast, std::back_inserter(members));
  plan_sectors(members, old.sector_bytes);
  return members;
}

std::vector<DeviceSet::Member> plan_growth(const DeviceSet& store) {
  if (store.data().label.identity.is_shingled()) throw Error(ENOTSUP, "a shingled OSD cannot grow");
  uint64_t bytes = UINT64_MAX;
  for (const auto& member : store.data_members())
    bytes = std::min(bytes, member.device->size_bytes());
  std::vector<DeviceSet::Member> members;
  for (const auto& member : store.members()) {
    Label& label = members.emplace_back(DeviceSet::Member{member.device, member.label}).label;
    if (label.identity.role != DeviceRole::data) continue;
    label.device_bytes = round_down(bytes, kBlockBytes);
    if (const char* problem = label.scattered_logs() > 0 ? scatter_problem(label) : nullptr) {
      throw Error(EINVAL, "the scattered logs do not suit so large a device: {}", problem);
    }
  }
  return members;
}

}  // namespace tandem

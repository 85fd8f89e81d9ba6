#include "osd_glue/adapter/linked_devices.h"

#include <blkid/blkid.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>

#include <algorithm>
#include <boost/uuid/random_generator.hpp>
#include <boost/uuid/string_generator.hpp>
#include <utility>

#include "kv/base/error.h"
#include "objectstore/device/signature.h"
#include "objectstore/osd_directory.h"
#include "objectstore/settings.h"
#include "osd_glue/adapter/meta_files.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {
namespace {

Uuid to_uuid(const boost::uuids::uuid& value) {
  Uuid uuid;
  std::copy(value.begin(), value.end(), uuid.begin());
  return uuid;
}

const FileDevice& as_file(const Device& device) { return dynamic_cast<const FileDevice&>(device); }

// For a file, those of its filesystem.
std::set<std::string> disks_beneath(const Device& device) {
  struct stat status{};
  char name[256];
  std::set<std::string> disks;
  if (fstat(as_file(device).descriptor(), &status) == 0 &&
      blkid_devno_to_wholedisk(S_ISBLK(status.st_mode) ? status.st_rdev : status.st_dev, name,
                               sizeof name, nullptr) == 0) {
    get_raw_devices(name, &disks);
  }
  return disks;
}

}  // namespace

LinkedDevices::LinkedDevices(const std::filesystem::path& directory, FileDevice::Access access)
    : LinkedDevices(directory, open_devices(directory, access)) {}

LinkedDevices::LinkedDevices(std::filesystem::path directory, Devices devices)
    : directory_(std::move(directory)), devices_(std::move(devices)) {
  std::optional<Error> damaged;
  for (const auto& device : devices_) {
    labels_.emplace_back();
    try {
      labels_.back() = identify(*device);
    } catch (const Error& error) {
      if (error.code() != EIO) throw;
      if (!damaged) damaged = error;
    }
  }
  // The engine decides whether it can do without that device.
  if (damaged && !(data_label() && data_label()->may_spare_a_device())) throw Error(*damaged);
}

LinkedDevices LinkedDevices::relinked() const {
  Devices devices;
  for (const std::filesystem::path& path : linked_paths(directory_)) {
    const auto open = std::ranges::find_if(
        devices_, [&](const auto& device) { return as_file(*device).is_at(path); });
    try {
      devices.push_back(
          open != devices_.end() ? *open : FileDevice::open(path, FileDevice::Access::exclusive));
    } catch (const Error& error) {
      if (!FileDevice::means_gone(error)) throw;
    }
  }
  return {directory_, std::move(devices)};
}

Devices LinkedDevices::labelled() const {
  Devices devices;
  for (size_t i = 0; i < devices_.size(); ++i) {
    if (labels_[i]) devices.push_back(devices_[i]);
  }
  return devices;
}

const DeviceIdentity* LinkedDevices::data_label() const {
  const DeviceIdentity* found = nullptr;
  for (const auto& label : labels_) {
    if (!label || !(label->in_array() || (label->role == DeviceRole::data && label->number == 0))) {
      continue;
    }
    if (!found || label->membership.revision > found->membership.revision) found = &*label;
  }
  return found;
}

std::optional<Uuid> LinkedDevices::directory_fsid() const {
  const std::filesystem::path file = directory_ / "fsid";
  const std::optional<std::string> text = read_meta_file(file);
  if (!text) return std::nullopt;
  try {
    return to_uuid(boost::uuids::string_generator()(*text));
  } catch (const std::runtime_error&) {
    throw Error(EINVAL, "{} holds no UUID", file.native());
  }
}

void LinkedDevices::verify_fsid(const Uuid& fsid) const {
  for (size_t i = 0; i < devices_.size(); ++i) {
    const std::optional<DeviceIdentity>& label = labels_[i];
    if (label && label->fsid != fsid) {
      throw Error(EINVAL, "{} belongs to the OSD with fsid {}, but {} is for fsid {}",
                  devices_[i]->name(), to_string(label->fsid), directory_.native(),
                  to_string(fsid));
    }
  }
}

void LinkedDevices::verify_owner() const {
  if (const std::optional<Uuid> fsid = directory_fsid()) verify_fsid(*fsid);
}

void LinkedDevices::make_store(std::optional<Uuid> fsid) const {
  const std::optional<Uuid> recorded = directory_fsid();
  if (fsid && recorded && fsid != recorded) {
    throw Error(EINVAL, "{} is for the OSD with fsid {}, not {}", directory_.native(),
                to_string(*recorded), to_string(*fsid));
  }
  if (!fsid) fsid = recorded;
  if (const DeviceIdentity* label = data_label()) {
    if (!fsid) fsid = label->fsid;
    verify_fsid(*fsid);
  } else {
    if (!fsid) fsid = to_uuid(boost::uuids::random_generator()());
    format_blank(*fsid);
  }
  write_meta_file(directory_ / "type", kStoreType);
  write_meta_file(directory_ / "fsid", to_string(*fsid));
}

void LinkedDevices::format_blank(const Uuid& fsid) const {
  const auto at = [&](std::string_view link) -> std::shared_ptr<Device> {
    const auto found = std::ranges::find_if(
        devices_, [&](const auto& device) { return as_file(*device).is_at(directory_ / link); });
    return found == devices_.end() ? nullptr : *found;
  };
  const auto all_at = [&](std::string (*link)(size_t)) {
    Devices devices;
    while (auto device = at(link(devices.size()))) devices.push_back(std::move(device));
    return devices;
  };
  FormatOptions store{.data = all_at(data_link), .journals = all_at(journal_link), .fsid = fsid};
  store.cache = at(kCacheLink);
  if (store.data.size() + store.journals.size() + (store.cache ? 1 : 0) != devices_.size()) {
    throw Error(EINVAL, "{} must link to no devices besides {}, {}, {}, {}, {} and so on",
                directory_.native(), kCacheLink, data_link(0), data_link(1), journal_link(0),
                journal_link(1));
  }
  for (size_t i = 0; i < devices_.size(); ++i) {
    if (const std::optional<DeviceIdentity>& label = labels_[i]) {
      throw Error(EEXIST,
                  "{0} is not blank: it belongs to the OSD with fsid {1}. If that may be lost, run "
                  "'tandem zap --device {0}'",
                  devices_[i]->name(), to_string(label->fsid));
    }
    as_file(*devices_[i]).check_aligned();
    check_no_signature(devices_[i]->name());
  }
  if (!store.journals.empty() || store.cache || as_file(*devices_.front()).rotational()) {
    store.device_class = DeviceClass::hdd;
  }
  format(store);
}

std::map<std::string, std::string> LinkedDevices::describe() const {
  std::map<std::string, std::string> out;
  for (size_t i = 0; i < devices_.size(); ++i) {
    const std::optional<DeviceIdentity>& label = labels_[i];
    if (!label) continue;
    const Device& device = *devices_[i];
    const std::string prefix =
        fmt::format("tandemstore_{}{}_", purpose_name(*label),
                    label->number == 0 ? "" : std::to_string(label->number + 1));
    std::error_code ignored;
    out[prefix + "path"] = std::filesystem::canonical(device.name(), ignored);
    out[prefix + "size"] = std::to_string(device.size_bytes());
    out[prefix + "devices"] = fmt::to_string(fmt::join(disks_beneath(device), ","));
    if (label->log_bytes > 0 && (label->role != DeviceRole::data || label->number == 0)) {
      out[prefix + "log_size"] = std::to_string(label->log_bytes);
    }
  }
  const DeviceIdentity* label = data_label();
  if (!label) return out;
  out["tandemstore_shape"] = shape_name(*label);
  if (label->striping.devices > 1) {
    out["tandemstore_stripe_unit"] = std::to_string(label->striping.unit_bytes);
    out["tandemstore_segment_width"] = std::to_string(label->striping.width);
  }
  if (label->cache.bytes > 0) out["tandemstore_cache_bytes"] = std::to_string(label->cache.bytes);
  if (label->in_array()) {
    out["tandemstore_array"] = fmt::format("{}+{}", label->array.data_chunks, label->array.parity);
  }
  if (const auto [log_bytes, group_bytes] = label->scatter; log_bytes > 0) {
    out["tandemstore_scatter"] = fmt::format("{}/{}", log_bytes, group_bytes);
  }
  for (const auto& [name, value] : settings_of(*label)) out["tandemstore_" + name] = value;
  return out;
}

std::set<std::string> LinkedDevices::disks() const {
  std::set<std::string> all;
  for (const auto& device : devices_) all.merge(disks_beneath(*device));
  return all;
}

}  // namespace tandem::glue

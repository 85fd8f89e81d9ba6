#include <algorithm>
#include <bit>
#include <climits>

#include "objectstore/device/device_set.h"
#include "objectstore/osd_directory.h"
#include "objectstore/settings.h"
#include "osd_glue/adapter/adapter.h"
#include "osd_glue/adapter/meta_files.h"
#include "osd_glue/adapter/settings.h"

namespace tandem::glue {
namespace {

using Access = FileDevice::Access;

LinkedDevices open_for_writing(const std::string& directory) {
  LinkedDevices devices(directory, Access::exclusive);
  devices.verify_owner();
  return devices;
}

void refuse_if(bool read_only) {
  if (read_only) throw Error(EROFS, "--dry-run and --skip-journal-replay allow no changes");
}

std::optional<std::string> value_in(const DeviceIdentity& label, const std::string& key) {
  if (key == "type") return std::string(kStoreType);
  if (key == "fsid") return to_string(label.fsid);
  const auto property = label.properties.find(key);
  if (property == label.properties.end()) return std::nullopt;
  return property->second;
}

}  // namespace

Adapter::Adapter(CephContext* context, const std::string& osd_directory, unsigned flags)
    : ObjectStore(context, osd_directory),
      log_(context),
      read_only_((flags & kSkipJournalReplay) != 0) {
  if (!host_is_daemon()) return;
  try {
    const DeviceSet devices(open_devices(path, Access::peek));
    Settings(cct).limit_writes_in_flight(devices.data().label.total_bytes());
  } catch (const Error& error) {
    log_.write(Severity::debug, error.what());  // It is for mkfs or mount to report.
  }
}

MountedStore& Adapter::mounted() const {
  if (!mounted_) throw Error(ENODEV, "{} is not mounted", path);
  return *mounted_;
}

Options Adapter::engine_options() const {
  Options options = Settings(cct).engine_options();
  options.logger = std::bind_front(&OsdLog::write, log_);
  options.read_only = read_only_;
  return options;
}

std::shared_ptr<const LinkedDevices> Adapter::devices() const {
  return mounted_ ? mounted_->devices() : std::make_shared<LinkedDevices>(path, Access::peek);
}

std::optional<DeviceIdentity> Adapter::data_label() const noexcept {
  try {
    const auto linked = devices();
    if (const DeviceIdentity* label = linked->data_label()) return *label;
  } catch (const std::exception& error) {
    log_.write(Severity::debug, error.what());
  }
  return std::nullopt;
}

int Adapter::mkfs() {
  return log_.or_errno("mkfs", [&] {
    refuse_if(read_only_);
    LinkedDevices(path, Access::exclusive).make_store(wanted_fsid_);
    return 0;
  });
}

bool Adapter::test_mount_in_use() {
  try {
    return is_in_use(path);
  } catch (const Error&) {
    return false;  // That is for mount to report.
  } catch (const std::exception& error) {
    log_.abort("opening the devices", error.what());
  }
}

int Adapter::mount_as(bool read_only) {
  return log_.or_errno("mount", [&] {
    auto linked = std::make_shared<const LinkedDevices>(open_for_writing(path));
    Options options = engine_options();
    options.read_only = read_only;
    if (const DeviceIdentity* label = linked->data_label()) apply_settings(*label, options);
    mounted_ = std::make_unique<MountedStore>(cct, std::move(linked), options);
    log_.write(Severity::info, fmt::format("version {} mounted {} with {} MiB of memory",
                                           TANDEM_VERSION, path, options.memory_bytes / kMiB));
    return 0;
  });
}

int Adapter::umount() {
  const int result = log_.or_errno("umount", [&] {
    mounted().unmount();
    return 0;
  });
  mounted_.reset();
  return result;
}

int Adapter::run_check(const CheckOptions& options) {
  const char* action = options.repair ? "repair" : "fsck";
  return log_.or_errno(action, [&] {
    refuse_if(read_only_ && options.repair);
    const CheckReport report = check(open_for_writing(path).all(), options, engine_options());
    for (const Finding& finding : report.findings) {
      log_.write(
          finding.repaired ? Severity::warning : Severity::error,
          fmt::format("{}: {}{}", action, finding.message, finding.repaired ? " (repaired)" : ""));
    }
    const size_t errors = std::max(report.unrepaired(), report.damaged_objects.size());
    return static_cast<int>(std::min<size_t>(errors, INT_MAX));
  });
}

int Adapter::write_meta(const std::string& key, const std::string& value) {
  return log_.or_errno("write_meta", [&] {
    refuse_if(read_only_);
    const std::lock_guard lock(meta_mutex_);
    if (mounted_) {
      engine().set_property(key, value);
    } else {
      set_property(open_for_writing(path).all(), key, value);
    }
    write_meta_file(std::filesystem::path(path) / key, value);
    return 0;
  });
}

int Adapter::read_meta(const std::string& key, std::string* value) {
  return log_.or_errno("read_meta", [&] {
    // What was written since mount has a file, so the label as of mount is recent enough.
    std::optional<std::string> found = read_meta_file(std::filesystem::path(path) / key);
    if (!found) {
      if (const std::optional<DeviceIdentity> label = data_label()) found = value_in(*label, key);
    }
    if (!found) return -ENOENT;
    *value = std::move(*found);
    return 0;
  });
}

void Adapter::set_fsid(uuid_d fsid) {
  const Uuid wanted = std::to_array(fsid.bytes);
  wanted_fsid_ = wanted == Uuid{} ? std::nullopt : std::optional(wanted);
}

uuid_d Adapter::get_fsid() {
  const std::optional<DeviceIdentity> label = data_label();
  return std::bit_cast<uuid_d>(label ? label->fsid : wanted_fsid_.value_or(Uuid{}));
}

}  // namespace tandem::glue

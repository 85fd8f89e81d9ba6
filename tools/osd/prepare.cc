#include "tools/osd/prepare.h"

#include <algorithm>
#include <boost/uuid/random_generator.hpp>

#include "kv/base/error.h"
#include "kv/base/size.h"
#include "objectstore/osd_directory.h"
#include "tools/ceph/connection.h"
#include "tools/ceph/keyring.h"
#include "tools/ceph/plugin.h"
#include "tools/osd/blank_device.h"
#include "tools/osd/directory.h"
#include "tools/osd/encryption.h"
#include "tools/osd/registration.h"
#include "tools/system/files.h"
#include "tools/system/interrupt.h"
#include "tools/system/rollback.h"

namespace tandem::tools {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> all_devices(const PrepareRequest& request) {
  std::vector<fs::path> paths = request.data;
  paths.insert(paths.end(), request.journals.begin(), request.journals.end());
  paths.insert(paths.end(), request.parity_logs.begin(), request.parity_logs.end());
  if (request.cache) paths.push_back(*request.cache);
  return paths;
}

void check_shape(const PrepareRequest& request) {
  TANDEM_ASSERT(!request.data.empty());
  check_distinct_devices(all_devices(request));
  if (!request.journals.empty() && request.device_class == DeviceClass::ssd) {
    throw Error(EINVAL, "--journal does not go with --class ssd: only an HDD gains from a journal");
  }
}

void check_journal_size(uint64_t bytes, const Device& device) {
  if (bytes < kMinLogBytes) {
    throw Error(EINVAL, "--journal-size must be at least {}", format_size(kMinLogBytes));
  }
  if (bytes >= device.size_bytes()) {
    throw Error(ENOSPC, "--journal-size {} does not fit on {}, which has {}", format_size(bytes),
                device.name(), format_size(device.size_bytes()));
  }
}

Uuid new_uuid() {
  Uuid uuid;
  std::ranges::copy(boost::uuids::random_generator()(), uuid.begin());
  return uuid;
}

// Checks the request and takes hold of its devices.
FormatOptions plan_store(const PrepareRequest& request, const Uuid& fsid) {
  check_shape(request);
  FormatOptions store;
  store.fsid = fsid;
  size_t rotational = 0;
  for (const fs::path& path : request.data) {
    const auto device = open_blank_device(path);
    rotational += device->rotational() || device->host_managed() || request.band_bytes;
    store.data.push_back(device);
  }
  if (!request.device_class && rotational != 0 && rotational != store.data.size()) {
    throw Error(EINVAL,
                "only some of the data devices are rotational, and a stripe set is as slow as its "
                "slowest: give --class if you mean it");
  }
  for (const fs::path& path : request.journals) store.journals.push_back(open_blank_device(path));
  if (request.cache) store.cache = open_blank_device(*request.cache);
  store.cache_bytes = request.cache_bytes.value_or(0);
  store.parity = request.parity;
  for (const fs::path& path : request.parity_logs)
    store.parity_logs.push_back(open_blank_device(path));
  store.device_class = request.device_class.value_or(
      !store.journals.empty() || store.cache || rotational > 0 ? DeviceClass::hdd
                                                               : DeviceClass::ssd);
  if (request.journal_bytes) {
    const Devices& logs = store.parity > 0 ? store.parity_logs : store.journals;
    for (const auto& device : !logs.empty() ? logs
                              : store.cache ? Devices{store.cache}
                                            : store.data) {
      check_journal_size(*request.journal_bytes, *device);
    }
    store.log_bytes = *request.journal_bytes;
  }
  store.scatter = request.scatter;
  store.band_bytes = request.band_bytes;
  store.stripe_unit_bytes = request.stripe_unit_bytes;
  store.segment_width = request.segment_width;
  store.settings = request.settings;
  check_format(store);
  return store;
}

// Puts a LUKS volume on each device, and has the request name those.
void encrypt_devices(PrepareRequest& request, const Lockbox& lockbox, const std::string& passphrase,
                     Rollback& rollback) {
  const auto encrypt = [&](fs::path& path) {
    rollback.add("erase " + path.string(), [path, fsid = lockbox.osd_fsid] {
      if (const auto made = EncryptedDevice::at(path); made && made->osd_fsid == fsid)
        made->erase();
    });
    path = EncryptedDevice::create(path, lockbox, passphrase).mapped();
  };
  for (auto* paths : {&request.data, &request.journals, &request.parity_logs}) {
    std::ranges::for_each(*paths, encrypt);
  }
  if (request.cache) encrypt(*request.cache);
}

void check_directory_is_free(int id, const fs::path& configuration) {
  const fs::path directory = configured_directory(std::to_string(id), configuration);
  if (!fs::exists(directory) || fs::is_empty(directory)) return;
  throw Error(EEXIST,
              "{0} is still that of the old osd.{1}: run 'tandem zap --osd {1}', or for BlueStore "
              "'ceph-volume lvm zap --osd-id {1}'",
              directory.string(), id);
}

void fill_directory(const fs::path& directory, const PrepareRequest& request, const Key& key) {
  // Not canonical paths: a name under /dev/disk/by-id outlasts the one that it points at.
  const auto link = [&](const std::vector<fs::path>& devices, std::string (*name)(size_t)) {
    for (size_t number = 0; number < devices.size(); ++number) {
      fs::create_symlink(fs::absolute(devices[number]), directory / name(number));
    }
  };
  link(request.data, data_link);
  link(request.journals, journal_link);
  link(request.parity_logs, parity_log_link);
  if (request.cache) fs::create_symlink(fs::absolute(*request.cache), directory / kCacheLink);
  create_file(directory / "type", fmt::format("{}\n", kStoreType));
  create_keyring(directory / "keyring", {key});
  sync_directory(directory / "..");
}

// The devices are let go for ceph-osd, so the label has to show that they are still ours.
void erase_store(const fs::path& path, const Uuid& fsid) {
  std::shared_ptr<FileDevice> device;
  wait_until(path.string() + " to be released", std::chrono::seconds(10), [&] {
    try {
      device = FileDevice::open(path, FileDevice::Access::exclusive);
    } catch (const Error& error) {
      if (error.code() != EBUSY) throw;
    }
    return device != nullptr;
  });
  const auto identity = identify(*device);
  if (identity && identity->fsid == fsid) erase_labels(*device);
}

}  // namespace

const char* class_name(DeviceClass device_class) {
  return device_class == DeviceClass::ssd ? "ssd" : "hdd";
}

PreparedOsd prepare_osd(PrepareRequest request) {
  const Uuid fsid = new_uuid();
  const std::string uuid = to_string(fsid);
  if (request.encrypt) {
    check_shape(request);
    for (const fs::path& path : all_devices(request)) check_encryptable(*open_blank_device(path));
  }
  FormatOptions store = plan_store(request, fsid);
  Connection cluster(request.configuration, request.client);
  const bool was_destroyed = request.id && check_id_is_free(cluster, *request.id);
  if (request.id) check_directory_is_free(*request.id, request.configuration);
  Program mkfs = with_plugin(cluster.program(
      {"ceph-osd", "--mkfs", "--no-mon-config", "--fsid", cluster.fsid(), "--osd-uuid", uuid}));
  Key key;
  // The secret is registered without cephx too, so that cephx can be turned on later.
  Json secrets{{"cephx_secret", key.secret},
               {"crush_device_class", class_name(store.device_class)}};
  if (request.encrypt) {
    secrets["cephx_lockbox_secret"] = generate_secret();
    secrets["dmcrypt_key"] = generate_passphrase();
  }

  catch_interrupts();
  Rollback rollback;
  rollback.add("unregister the OSD " + uuid, [&] { unregister_osd(cluster, uuid, was_destroyed); });
  PreparedOsd osd{.id = register_osd(cluster, uuid, request.id, secrets),
                  .device_class = store.device_class};
  key.entity = fmt::format("osd.{}", osd.id);
  osd.directory = configured_directory(std::to_string(osd.id), request.configuration);
  rollback.make_directory(osd.directory);
  if (request.encrypt) {
    store = {};
    const Lockbox lockbox{std::to_string(osd.id), uuid, cluster.fsid(),
                          secrets.at("cephx_lockbox_secret")};
    encrypt_devices(request, lockbox, secrets.at("dmcrypt_key"), rollback);
    store = plan_store(request, fsid);
  }
  fill_directory(osd.directory, request, key);

  check_interrupt();
  for (const fs::path& path : all_devices(request)) {
    rollback.add("erase the labels of " + path.string(), [path, fsid] { erase_store(path, fsid); });
  }
  for (const fs::path& path : all_devices(request)) hide_from_others(path);
  store.properties[kKeyProperty] = key.secret;
  // From a temporary, so that the devices are closed when it returns or throws.
  format(std::exchange(store, {}));

  mkfs.arguments.insert(mkfs.arguments.end(), {"--name", key.entity});
  run(mkfs);
  check_interrupt();
  rollback.commit();
  return osd;
}

}  // namespace tandem::tools

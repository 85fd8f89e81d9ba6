#include "objectstore/osd_directory.h"

#include <algorithm>
#include <vector>

#include "kv/base/error.h"
#include "objectstore/format.h"

namespace tandem {
namespace {

DeviceIdentity identity_or_blank(Device& device) {
  try {
    return identify(device).value_or(DeviceIdentity{});
  } catch (const Error&) {
    return {};
  }
}

// Whether the store may start with these alone: if it is an array, or all but its cache is here.
bool may_be_enough(const Devices& devices) {
  size_t wanted = SIZE_MAX;
  size_t found = 0;
  for (const auto& device : devices) {
    const DeviceIdentity label = identity_or_blank(*device);
    if (label.in_array()) return true;
    if (!label.cache.own_device || label.role == DeviceRole::cache) continue;
    ++found;
    if (label.role == DeviceRole::data) wanted = label.striping.devices + label.journal_devices;
  }
  return found >= wanted;
}

}  // namespace

std::string data_link(size_t number) {
  return number == 0 ? std::string(kDataLink) : fmt::format("block.data{}", number + 1);
}

std::string journal_link(size_t number) {
  return number == 0 ? "block.journal" : fmt::format("block.journal{}", number + 1);
}

std::string parity_log_link(size_t number) {
  return number == 0 ? "block.parity" : fmt::format("block.parity{}", number + 1);
}

std::vector<std::filesystem::path> linked_paths(const std::filesystem::path& osd_directory) {
  std::error_code failure;
  std::vector<std::filesystem::path> links = {osd_directory / kDataLink};
  for (const auto& entry : std::filesystem::directory_iterator(osd_directory, failure)) {
    if (entry.path().filename().string().starts_with(std::string(kDataLink) + ".")) {
      links.push_back(entry.path());
    }
  }
  if (failure) throw system_error(failure.value(), "cannot list " + osd_directory.string());
  std::ranges::sort(links);
  for (auto& link : links) {
    // The operator knows the device by where the link leads.
    auto target = std::filesystem::canonical(link, failure);
    if (!failure) link = std::move(target);
  }
  return links;
}

Devices open_devices(const std::filesystem::path& osd_directory, FileDevice::Access access) {
  Devices devices;
  std::optional<Error> gone;
  for (const auto& path : linked_paths(osd_directory)) {
    try {
      devices.push_back(FileDevice::open(path, access));
    } catch (const Error& error) {
      if (!FileDevice::means_gone(error)) throw;
      if (!gone) gone = error;
    }
  }
  if (gone && !may_be_enough(devices)) throw Error(*gone);
  return devices;
}

bool is_in_use(const std::filesystem::path& osd_directory) {
  try {
    open_devices(osd_directory, FileDevice::Access::exclusive);
    return false;
  } catch (const Error& error) {
    if (error.code() != EBUSY) throw;
    return true;
  }
}

}  // namespace tandem

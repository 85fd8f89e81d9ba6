#include "objectstore/osd_directory.h"

#include <algorithm>
#include <vector>

#include "kv/base/error.h"

namespace tandem {

std::string data_link(size_t number) {
  return number == 0 ? std::string(kDataLink) : fmt::format("block.data{}", number + 1);
}

std::string journal_link(size_t number) {
  return number == 0 ? "block.journal" : fmt::format("block.journal{}", number + 1);
}

Devices open_devices(const std::filesystem::path& osd_directory, FileDevice::Access access) {
  std::error_code failure;
  std::vector<std::filesystem::path> links = {osd_directory / kDataLink};
  for (const auto& entry : std::filesystem::directory_iterator(osd_directory, failure)) {
    if (entry.path().filename().string().starts_with(std::string(kDataLink) + ".")) {
      links.push_back(entry.path());
    }
  }
  if (failure) throw system_error(failure.value(), "cannot list " + osd_directory.string());
  std::ranges::sort(links);

  Devices devices;
  for (const auto& link : links) {
    // The operator knows the device by where the link leads.
    const auto target = std::filesystem::canonical(link, failure);
    devices.push_back(FileDevice::open(failure ? link : target, access));
  }
  return devices;
}

}  // namespace tandem

#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "objectstore/device/file_device.h"

// An OSD's data directory points at its devices with symbolic links.
namespace tandem {

inline constexpr std::string_view kStoreType = "tandemstore";  // The content of the file `type`.
inline constexpr std::string_view kDataLink = "block";

// `block`, `block.data2` and so on, for the numbers from 0.
std::string data_link(size_t number);
// `block.journal`, `block.journal2` and so on, for the numbers from 0.
std::string journal_link(size_t number);

// Opens `block` and every `block.*`, in that order. Their labels decide which is which.
Devices open_devices(const std::filesystem::path& osd_directory, FileDevice::Access access);

}  // namespace tandem

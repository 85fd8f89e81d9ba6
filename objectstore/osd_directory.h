#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "objectstore/file_device.h"

// An OSD's data directory points at its devices with symbolic links.
namespace tandem {

inline constexpr std::string_view kStoreType = "tandemstore";  // The content of the file `type`.
inline constexpr std::string_view kDataLink = "block";
inline constexpr std::string_view kCacheLink = "block.cache";

// `block`, `block.data2` and so on, for the numbers from 0.
std::string data_link(size_t number);
// `block.journal`, `block.journal2` and so on, for the numbers from 0.
std::string journal_link(size_t number);
// `block.parity`, `block.parity2` and so on, for the numbers from 0.
std::string parity_log_link(size_t number);

// Where `block` and every `block.*` lead, in that order. Their labels decide which is which.
std::vector<std::filesystem::path> linked_paths(const std::filesystem::path& osd_directory);
// Opens those. It leaves out an array's members and a cache if they are gone.
Devices open_devices(const std::filesystem::path& osd_directory, FileDevice::Access access);
// Whether a program has one of them open for writing.
bool is_in_use(const std::filesystem::path& osd_directory);

}  // namespace tandem

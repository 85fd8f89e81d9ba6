#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "kv/base/units.h"
#include "objectstore/file_device.h"

// The checks that keep a mistyped path from destroying data. None of them writes.
namespace tandem::tools {

inline constexpr uint64_t kMinPreparedBytes = 256 * kMiB;

// Throws unless each path is a file or a block device, and no two are the same one.
void check_distinct_devices(const std::vector<std::filesystem::path>& paths);

// Opens a device exclusively. Throws if it is in use.
std::shared_ptr<FileDevice> open_unused(const std::filesystem::path& path);
// Also throws if it is too small, is misaligned or holds anything recognisable.
std::shared_ptr<FileDevice> open_blank_device(const std::filesystem::path& path);

// For one that will hold an OSD's key and data.
void hide_from_others(const std::filesystem::path& path);

}  // namespace tandem::tools

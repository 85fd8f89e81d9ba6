#pragma once

#include <filesystem>

namespace tandem {

// Throws EEXIST, and names the content, if libblkid finds a filesystem, a partition table or
// another kind of store on the device.
void check_no_signature(const std::filesystem::path& path);

}  // namespace tandem

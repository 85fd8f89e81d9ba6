#pragma once

#include <cstdint>
#include <string_view>

namespace tandem {

// CRC32C (Castagnoli). Passing one result as the next `seed` checksums the concatenation.
uint32_t crc32c(std::string_view bytes, uint32_t seed = 0);

}  // namespace tandem

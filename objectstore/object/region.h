#pragma once

#include <bitset>

#include "objectstore/journal/journal.h"

namespace tandem {

inline constexpr uint32_t kRegionBlocks = kRegionBytes / kBlockBytes;
using RegionBlocks = std::bitset<kRegionBlocks>;

constexpr ByteRange region_range(uint32_t region) { return {region * kRegionBytes, kRegionBytes}; }

}  // namespace tandem

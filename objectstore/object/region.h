#pragma once

#include <bitset>

#include "objectstore/journal/journal_edit.h"
#include "objectstore/object/section.h"

namespace tandem {

inline constexpr uint32_t kRegionBlocks = kRegionBytes / kBlockBytes;
inline constexpr uint32_t kRegionSections = kRegionBytes / kSectionBytes;
using RegionBlocks = std::bitset<kRegionBlocks>;

constexpr ByteRange region_range(uint32_t region) { return {region * kRegionBytes, kRegionBytes}; }

// Visits the numbers of the blocks, ascending.
template <typename Visit>
void for_each_number(const RegionBlocks& blocks, Visit visit) {
  for (size_t number = blocks._Find_first(); number < kRegionBlocks;
       number = blocks._Find_next(number)) {
    visit(static_cast<uint32_t>(number));
  }
}

// How many spans of consecutive blocks there are.
inline size_t count_spans(const RegionBlocks& blocks) { return (blocks & ~(blocks << 1)).count(); }

}  // namespace tandem

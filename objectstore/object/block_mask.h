#pragma once

#include <bit>
#include <cstdint>

#include "kv/base/units.h"

namespace tandem {

// An object's block map is stored in sections, so that a small write rewrites little of it.
inline constexpr uint32_t kSectionBlocks = 32;
inline constexpr uint64_t kSectionBytes = kSectionBlocks * kBlockBytes;

// A bit for each block of a section.
using BlockMask = uint32_t;

constexpr bool has(BlockMask mask, uint32_t block) { return (mask >> block & 1) != 0; }

template <typename Visit>
void for_each_block(BlockMask mask, Visit visit) {
  for (; mask != 0; mask &= mask - 1) visit(static_cast<uint32_t>(std::countr_zero(mask)));
}

}  // namespace tandem

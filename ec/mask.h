#pragma once

#include <bit>
#include <cstdint>

namespace tandem::ec {

// A bit for each position of a stripe: its data chunks, and then its parity chunks.
using Mask = uint64_t;

constexpr Mask bit(uint32_t position) { return Mask{1} << position; }
constexpr Mask first_bits(uint32_t count) { return bit(count) - 1; }
constexpr bool has_bit(Mask mask, uint32_t position) { return (mask & bit(position)) != 0; }
constexpr uint32_t count_bits(Mask mask) { return std::popcount(mask); }

// The lowest `count` of its bits.
constexpr Mask lowest_bits(Mask mask, uint32_t count) {
  Mask rest = mask;
  for (; count > 0; --count) rest &= rest - 1;
  return mask & ~rest;
}

template <typename Visit>
void for_each_bit(Mask mask, Visit visit) {
  for (; mask != 0; mask &= mask - 1) visit(static_cast<uint32_t>(std::countr_zero(mask)));
}

}  // namespace tandem::ec

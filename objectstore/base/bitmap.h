#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "kv/base/units.h"

namespace tandem {

class Bitmap {
 public:
  explicit Bitmap(uint64_t bits) : words_(divide_up(bits, 64)) {}

  bool test(uint64_t bit) const { return (words_[bit / 64] >> bit % 64 & 1) != 0; }

  // Fewer than 64, from `first` on.
  uint64_t bits(uint64_t first, uint32_t count) const {
    uint64_t value = words_[first / 64] >> first % 64;
    if (first % 64 + count > 64) value |= words_[first / 64 + 1] << (64 - first % 64);
    return value & ((uint64_t{1} << count) - 1);
  }

  // Gives the bits [first, end) the value, and returns how many it changed.
  uint64_t assign(uint64_t first, uint64_t end, bool value) {
    uint64_t changed = 0;
    while (first < end) {
      const uint64_t step = std::min(end - first, 64 - first % 64);
      const uint64_t mask = ~uint64_t{0} >> (64 - step) << first % 64;
      uint64_t& word = words_[first / 64];
      const uint64_t flips = (value ? ~word : word) & mask;
      changed += std::popcount(flips);
      word ^= flips;
      first += step;
    }
    return changed;
  }

  // The first bit in [first, end) that has the value, or `end`.
  uint64_t find(uint64_t first, uint64_t end, bool value) const {
    while (first < end) {
      const uint64_t word = (value ? words_[first / 64] : ~words_[first / 64]) >> first % 64;
      if (word != 0) return std::min(end, first + std::countr_zero(word));
      first += 64 - first % 64;
    }
    return end;
  }

  // Visits the first bit and the length of each span of set bits.
  template <typename Visit>
  void for_each_span(Visit visit) const {
    const uint64_t bits = words_.size() * 64;
    for (uint64_t first = find(0, bits, true); first < bits;) {
      const uint64_t end = find(first, bits, false);
      visit(first, end - first);
      first = find(end, bits, true);
    }
  }

  std::span<uint64_t> words() { return words_; }
  std::span<const uint64_t> words() const { return words_; }

 private:
  std::vector<uint64_t> words_;
};

}  // namespace tandem

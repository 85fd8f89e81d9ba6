#pragma once

#include <cstdint>

namespace tandem {

inline constexpr uint64_t kKiB = 1024;
inline constexpr uint64_t kMiB = 1024 * kKiB;
inline constexpr uint64_t kGiB = 1024 * kMiB;

// The unit of allocation and of data checksums.
inline constexpr uint64_t kBlockBytes = 4 * kKiB;

constexpr uint64_t divide_up(uint64_t value, uint64_t unit) { return (value + unit - 1) / unit; }
constexpr uint64_t round_up(uint64_t value, uint64_t unit) { return divide_up(value, unit) * unit; }
constexpr uint64_t round_down(uint64_t value, uint64_t unit) { return value / unit * unit; }

// a - b, or 0 where that would be negative.
constexpr uint64_t minus(uint64_t a, uint64_t b) { return a > b ? a - b : 0; }

}  // namespace tandem

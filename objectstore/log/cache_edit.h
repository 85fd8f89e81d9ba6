#pragma once

#include <optional>

#include "objectstore/addresses.h"

namespace tandem {

// A block can be cached in any *way* of one *set*.
inline constexpr uint32_t kCacheWays = 32;

// A promotion, or without a way an eviction.
struct CacheEdit {
  Address address;
  std::optional<uint32_t> way;
};

}  // namespace tandem

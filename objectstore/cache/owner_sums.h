#pragma once

#include <map>
#include <optional>

#include "objectstore/cache/cache_map.h"

namespace tandem {

// The checksums that the block maps have for dirty blocks, for the slots that format version 1
// filled and so gave none. Finding them takes a pass over all block maps. Not thread-safe.
class OwnerSums {
 public:
  OwnerSums(kv::Database& database, CacheMap& map) : database_(database), map_(map) {}

  // One pass serves a million blocks from this one on. Nothing if no object has the block.
  std::optional<uint32_t> find(Address address);
  void clear() { sums_.clear(); }

 private:
  kv::Database& database_;
  CacheMap& map_;
  std::map<Address, std::optional<uint32_t>> sums_;
};

}  // namespace tandem

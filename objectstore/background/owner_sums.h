#pragma once

#include <optional>
#include <vector>

#include "objectstore/base/health.h"
#include "objectstore/cache/cache_map.h"

namespace tandem {

// The checksums that the block maps have for dirty blocks, for the slots that format version 1
// filled and so gave none. Finding them takes a *pass* over all block maps, which serves a few
// million blocks and is made a page at a time. Not thread-safe.
class OwnerSums {
 public:
  OwnerSums(kv::Database& database, CacheMap& map, const Health& health)
      : database_(database), map_(map), health_(health) {}

  // Whether a finished pass has looked for the block.
  bool covers(Address address) const;
  // Goes on with the pass, or starts one for the dirty blocks from this one on.
  void read_a_page(Address first);
  // Nothing if the pass has not found it.
  std::optional<uint32_t> find(Address address);
  // Frees the memory, and lets the next pass look again for what this one has missed.
  void clear();

 private:
  struct Sum {
    Address address;
    std::optional<uint32_t> crc;
  };

  Sum* entry_of(Address address);

  kv::Database& database_;
  CacheMap& map_;
  const Health& health_;
  std::vector<Sum> sums_;  // Ascending.
  std::string next_key_;   // Empty unless a pass is under way.
};

}  // namespace tandem

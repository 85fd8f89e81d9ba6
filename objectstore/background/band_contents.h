#pragma once

#include <optional>
#include <set>
#include <vector>

#include "kv/database.h"
#include "objectstore/addresses.h"
#include "objectstore/base/keys.h"

namespace tandem {

// Goes through the used blocks of a band in order, and finds the sections that own them.
class BandContents {
 public:
  struct Stretch {
    Extent extent;
    std::set<keys::Part> sections;  // All that have blocks there.
  };

  // Where snapshots give the blocks more owners than fit that memory, it takes several passes.
  BandContents(kv::Database& database, uint64_t band, Extent extent, uint64_t memory_bytes);

  // The next stretch, with at most that many used blocks. Nothing at the band's end.
  std::optional<Stretch> next(uint64_t most_blocks);

 private:
  struct Ownership {
    Address address;
    keys::Part section;
  };

  void look_further();
  void keep_the_first_half();

  kv::Database& database_;
  const uint64_t band_;
  const Address end_;
  const size_t most_ownerships_;
  Address known_end_;                  // The passes have come this far.
  std::vector<Ownership> ownerships_;  // The lowest address is last.
};

}  // namespace tandem

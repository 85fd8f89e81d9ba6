#pragma once

#include <optional>

#include "objectstore/object/placer.h"
#include "objectstore/object/region.h"
#include "objectstore/space/zone_allocator.h"

namespace tandem {

// How a region's own blocks lie. Shared ones are left out: they stay with the clone.
struct RegionLayout {
  RegionLayout(BlockMap& map, uint32_t region, const RegionBlocks& ignored = {});

  RegionBlocks own;
  std::optional<Address> home;  // The one that most of them are in.
  RegionBlocks strays;
  size_t zones = 0;  // How many of the volume's zones they touch.
};

// Keeps objects sequential on an HDD. A region's *home* is an extent in which each of its blocks
// has the place that its offset gives it, whether or not the block has been written yet.
class HomePlacer final : public Placer {
 public:
  explicit HomePlacer(ZoneAllocator& allocator) : allocator_(allocator) {}

  bool uses_journal() const override { return true; }
  Placement place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                  ByteRange blocks) const override;
  // Allocates for any blocks of one region.
  Placement place_in_region(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                            uint32_t region, const RegionBlocks& blocks) const;

 private:
  ZoneAllocator& allocator_;
};

}  // namespace tandem

#pragma once

#include <bitset>
#include <optional>

#include "objectstore/object/block_map.h"
#include "objectstore/object/draft.h"

// Where object data goes on an HDD. A region's *home* is a run of blocks in which each of its
// blocks has the place that its offset gives it, whether or not it has been written yet.
namespace tandem {

inline constexpr uint32_t kRegionBlocks = kRegionBytes / kBlockBytes;
using RegionBlocks = std::bitset<kRegionBlocks>;

constexpr ByteRange region_range(uint32_t region) { return {region * kRegionBytes, kRegionBytes}; }

// How a region's own blocks lie. Shared ones are left out: they stay with the clone.
struct RegionLayout {
  RegionLayout(BlockMap& map, uint32_t region, const RegionBlocks& ignored = {});

  RegionBlocks own;
  std::optional<Address> home;  // The one that most of them are in.
  RegionBlocks strays;
  size_t zones = 0;  // How many of the volume's zones they touch.
};

struct Placement {
  Extents extents;  // For the blocks in ascending order.
  bool at_home = true;
};

// Allocates new places for these blocks of the region.
Placement place_in_region(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                          uint32_t region, const RegionBlocks& blocks);

}  // namespace tandem

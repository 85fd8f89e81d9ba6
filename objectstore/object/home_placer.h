#pragma once

#include <optional>

#include "objectstore/object/placer.h"
#include "objectstore/object/region_layout.h"
#include "objectstore/space/zone_allocator.h"

namespace tandem {

// Keeps objects sequential on an HDD, and packs the blocks of thin ones. See RegionLayout.
class HomePlacer : public Placer {
 public:
  explicit HomePlacer(ZoneAllocator& allocator) : allocator_(allocator) {}

  bool uses_journal() const override { return true; }
  Placement place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                  ByteRange blocks) const override;

  // Whether a block can be written where another was. If not, there are no homes to go to.
  virtual bool overwrites() const { return true; }
  // Whether the cleaner should make the region quicker to read.
  virtual bool needs_cleaning(const RegionLayout& layout) const { return layout.needs_cleaning(); }

  // These three allocate for blocks of one region.
  // At home as far as that has room. A region that now deserves a home gets one.
  virtual Extents place_in_region(Draft& draft, int64_t pool, const RegionLayout& layout,
                                  const RegionBlocks& blocks) const;
  // At that home. A block whose place is taken becomes a stray.
  static Extents place_at(Draft& draft, int64_t pool, Address home, const RegionBlocks& blocks);
  // As one piece, next to the last that was placed there. A small one goes near the home.
  static Extents place_as_strays(Draft& draft, int64_t pool, std::optional<Address> home,
                                 const RegionBlocks& blocks);

  // Whether the region should have a home once it has these blocks too.
  bool deserves_home(const RegionLayout& layout, const RegionBlocks& blocks) const;
  // Whether the blocks would be written sooner as strays, and the disk has room for those.
  bool gains_from_strays(const RegionLayout& layout, const RegionBlocks& blocks) const;
  std::optional<Address> new_home(const RegionLayout& layout) const;
  // Those of the blocks whose places in that home are free.
  RegionBlocks free_at(Address home, const RegionBlocks& blocks) const;
  bool has_an_empty_zone() const { return allocator_.empty_zones() > 0; }
  bool has_zones_to_spare() const { return allocator_.has_zones_to_spare(); }

  // Whether a seek for each span of the blocks would take longer than their transfer.
  static bool are_small(const RegionBlocks& blocks);

 private:
  ZoneAllocator& allocator_;
};

// On a shingled disk all blocks are appended to a band. A region is made sequential again only by
// appending all of it.
class BandPlacer final : public HomePlacer {
 public:
  using HomePlacer::HomePlacer;

  bool overwrites() const override { return false; }
  bool needs_cleaning(const RegionLayout& layout) const override {
    return layout.pieces() > kPiecesWorthARewrite;
  }
  Extents place_in_region(Draft& draft, int64_t pool, const RegionLayout& /*layout*/,
                          const RegionBlocks& blocks) const override {
    return blocks.none() ? Extents() : place_as_strays(draft, pool, {}, blocks);
  }

 private:
  // With fewer, their seeks take less than reading the region does.
  static constexpr size_t kPiecesWorthARewrite = 4;
};

}  // namespace tandem

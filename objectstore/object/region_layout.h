#pragma once

#include <array>
#include <optional>

#include "objectstore/object/block_map.h"
#include "objectstore/object/region.h"

namespace tandem {

// How a region's blocks lie on an HDD.
//
// A region's *home* is an extent in which each of its blocks has the place that its offset gives
// it, whether or not the block has been written yet. No home is recorded: it is where the blocks
// are. A *thin* region has too few blocks to deserve one. A block that is not at home is a *stray*,
// and strays that lie together are a *piece*, which costs a reader one seek.
class RegionLayout {
 public:
  // Up to so many pieces are tolerated in a thin region, and made on purpose in any.
  static constexpr size_t kMaxPieces = 16;

  // `ignored` count as holes.
  RegionLayout(BlockMap& map, const Onode& onode, uint32_t region,
               const RegionBlocks& ignored = {});
  // Whether the object has so few blocks that the region gets no home, and their places matter
  // little.
  static bool is_sparse(const Onode& onode, uint32_t region);
  // Only the sections that the map has loaded. That is enough to place blocks in a sparse region.
  static RegionLayout of_loaded(const BlockMap& map, const Onode& onode, uint32_t region);

  // Puts the blocks at these places, in ascending order.
  void move(const RegionBlocks& blocks, const Extents& places);

  const std::optional<Address>& home() const { return home_; }
  const RegionBlocks& mapped() const { return mapped_; }
  const RegionBlocks& maybe_shared() const { return maybe_shared_; }
  const RegionBlocks& strays() const { return strays_; }
  Address address_of(uint32_t number) const { return addresses_[number]; }
  size_t pieces() const { return count_pieces(strays_); }
  size_t count_pieces(const RegionBlocks& blocks) const;
  // What its size and its hint let it have.
  uint32_t expected_blocks() const { return expected_blocks_; }
  bool is_dense(size_t blocks) const { return is_dense(blocks, expected_blocks_); }
  // Whether the cleaner could make it quicker to read.
  bool needs_cleaning() const;

 private:
  explicit RegionLayout(uint32_t expected_blocks) : expected_blocks_(expected_blocks) {}
  static bool is_dense(uint64_t blocks, uint64_t expected) { return 4 * blocks >= expected; }
  void add(uint32_t index, const Section& section);
  void find_home();

  uint32_t expected_blocks_;
  std::array<Address, kRegionBlocks> addresses_;
  RegionBlocks mapped_;
  RegionBlocks maybe_shared_;
  std::optional<Address> home_;
  RegionBlocks strays_;
};

}  // namespace tandem

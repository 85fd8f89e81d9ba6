#include "objectstore/object/home_placer.h"

namespace tandem {
namespace {

// A longer span that cannot go home whole is better off staying together.
constexpr uint64_t kMaxSmallSpan = kMaxJournalWrite / kBlockBytes;

struct BlockSpan {
  uint32_t first;
  uint32_t count;
};

std::vector<BlockSpan> spans_of(const RegionBlocks& blocks) {
  std::vector<BlockSpan> spans;
  for_each_number(blocks, [&](uint32_t number) {
    if (number == 0 || !blocks[number - 1]) spans.push_back({number, 0});
    ++spans.back().count;
  });
  return spans;
}

// A large write that leaves over half a region of a solid object in place gains from strays,
// whatever the layout is.
bool is_a_lesser_part(const Onode& onode, ByteRange blocks) {
  return onode.solid_zone && blocks.length > kMaxJournalWrite && blocks.end() <= onode.size &&
         onode.size - blocks.length > kRegionBytes / 2;
}

}  // namespace

Placement HomePlacer::place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                            ByteRange blocks) const {
  Placement placement;
  // The layout takes the whole block map, which costs more CPU than the rest of the write.
  if (draft.appends_writes() && is_a_lesser_part(onode, blocks) && has_zones_to_spare()) {
    draft.allocate(pool, blocks.length / kBlockBytes, placement.extents);
    placement.tidy = false;
    return placement;
  }
  for (uint64_t offset = blocks.offset; offset < blocks.end();) {
    const auto region = static_cast<uint32_t>(offset / kRegionBytes);
    const ByteRange part = intersect(blocks, region_range(region));
    const RegionBlocks wanted = ~RegionBlocks() >> (kRegionBlocks - part.length / kBlockBytes)
                                                       << offset / kBlockBytes % kRegionBlocks;
    RegionLayout layout(map, onode, region, wanted);
    const bool appends = draft.appends_writes() && gains_from_strays(layout, wanted);
    const Extents extents = appends ? place_as_strays(draft, pool, {}, wanted)
                                    : place_in_region(draft, pool, layout, wanted);
    for (const Extent& extent : extents) append(placement.extents, extent);
    layout.move(wanted, extents);
    placement.tidy &= !needs_cleaning(layout);
    offset = part.end();
  }
  return placement;
}

Extents HomePlacer::place_in_region(Draft& draft, int64_t pool, const RegionLayout& layout,
                                    const RegionBlocks& blocks) const {
  if (blocks.none()) return {};
  std::optional<Address> home = layout.home();
  if (!home && deserves_home(layout, blocks)) home = new_home(layout);
  return home ? place_at(draft, pool, *home, blocks) : place_as_strays(draft, pool, {}, blocks);
}

Extents HomePlacer::place_at(Draft& draft, int64_t pool, Address home, const RegionBlocks& blocks) {
  Extents extents;
  const auto go_home = [&](uint32_t first, uint32_t count) {
    if (!draft.claim(pool, {home + first, count})) return false;
    append(extents, {home + first, count});
    return true;
  };
  for (const auto& [first, count] : spans_of(blocks)) {
    if (go_home(first, count)) continue;
    if (count > kMaxSmallSpan) {
      draft.allocate(pool, count, extents);
      continue;
    }
    for (uint32_t block = first; block < first + count; ++block) {
      if (!go_home(block, 1)) draft.allocate(pool, 1, extents, home + block);
    }
  }
  return extents;
}

Extents HomePlacer::place_as_strays(Draft& draft, int64_t pool, std::optional<Address> home,
                                    const RegionBlocks& blocks) {
  Extents extents;
  draft.allocate(pool, blocks.count(), extents, are_small(blocks) ? home : std::nullopt);
  return extents;
}

bool HomePlacer::are_small(const RegionBlocks& blocks) {
  return blocks.count() <= kMaxSmallSpan * count_spans(blocks);
}

bool HomePlacer::deserves_home(const RegionLayout& layout, const RegionBlocks& blocks) const {
  const RegionBlocks all = layout.mapped() | blocks;
  if (2 * all.count() > layout.expected_blocks()) return true;
  // Room for blocks that may never come is affordable only while empty zones are plentiful.
  const bool is_being_filled = all[0] && count_spans(all) == 1 && !are_small(all);
  return (layout.is_dense(all.count()) || is_being_filled) && has_zones_to_spare();
}

bool HomePlacer::gains_from_strays(const RegionLayout& layout, const RegionBlocks& blocks) const {
  if (!has_zones_to_spare()) return false;
  // So much is quick to write at home too.
  if (layout.home()) return 2 * blocks.count() <= layout.expected_blocks();
  // A new home is as sequential as strays are, unless large overwrites have only emptied the old
  // one.
  const bool lost_its_home = !are_small(blocks) &&
                             (layout.mapped() & ~blocks).count() > blocks.count() &&
                             2 * layout.mapped().count() > layout.expected_blocks();
  return lost_its_home || !deserves_home(layout, blocks);
}

std::optional<Address> HomePlacer::new_home(const RegionLayout& layout) const {
  return allocator_.find_home(std::max(layout.expected_blocks(), 1U));
}

RegionBlocks HomePlacer::free_at(Address home, const RegionBlocks& blocks) const {
  RegionBlocks free;
  for_each_number(blocks, [&](uint32_t number) {
    const Address place = home + number;
    free[number] = place.value < allocator_.blocks() && !allocator_.is_used(place);
  });
  return free;
}

}  // namespace tandem

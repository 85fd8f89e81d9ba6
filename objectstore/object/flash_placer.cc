#include "objectstore/object/flash_placer.h"

namespace tandem {

Placement FlashPlacer::place(Draft& draft, int64_t pool, const Onode& /*onode*/, BlockMap& map,
                             ByteRange blocks) const {
  const uint64_t count = blocks.length / kBlockBytes;
  const std::optional<Address> start = find_place(map, blocks);
  if (start && draft.claim(pool, {*start, count})) return {.extents = {{*start, count}}};
  Placement placement;
  draft.allocate(pool, count, placement.extents);
  return placement;
}

std::optional<Address> FlashPlacer::find_place(BlockMap& map, ByteRange blocks) const {
  const uint64_t count = blocks.length / kBlockBytes;
  if (count == kZoneBlocks) return allocator_.find_home(count);
  // While empty zones are plentiful, the small writes of an epoch go there, as one request.
  if (count > kSectionBlocks || allocator_.has_zones_to_spare()) return std::nullopt;
  for (const auto& [index, loaded] : map.within(blocks)) {
    if (const std::optional<Address> others = loaded.section.median_address()) {
      return allocator_.find_gap(*others, count);
    }
  }
  return std::nullopt;
}

}  // namespace tandem

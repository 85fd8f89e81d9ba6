#include "objectstore/object/home_placer.h"

#include <algorithm>
#include <map>
#include <set>

namespace tandem {
namespace {

// A longer span that cannot go home whole is better off staying together.
constexpr uint64_t kMaxSplitSpan = kMaxJournalWrite / kBlockBytes;

struct BlockSpan {
  uint32_t first;
  uint32_t count;
};

std::vector<BlockSpan> spans_of(const RegionBlocks& blocks) {
  std::vector<BlockSpan> spans;
  for (uint32_t block = 0; block < kRegionBlocks; ++block) {
    if (!blocks[block]) continue;
    if (block == 0 || !blocks[block - 1]) spans.push_back({block, 0});
    ++spans.back().count;
  }
  return spans;
}

std::optional<Address> new_home(ZoneAllocator& allocator, const Onode& onode, uint32_t region,
                                const std::vector<BlockSpan>& spans) {
  // Room for blocks that may never come is affordable only while empty zones are plentiful.
  if (allocator.empty_zones() > allocator.zones() / 8) {
    const uint64_t expected_bytes = std::max(onode.size, onode.hint.object_bytes);
    const uint64_t bytes = intersect({0, expected_bytes}, region_range(region)).length;
    return allocator.find_home(
        std::max<uint64_t>(divide_up(bytes, kBlockBytes), spans.back().first + spans.back().count));
  }
  if (spans.size() > 1) return std::nullopt;
  const std::optional<Address> start = allocator.find_home(spans[0].count);
  return start ? std::optional(*start - spans[0].first) : std::nullopt;
}

}  // namespace

RegionLayout::RegionLayout(BlockMap& map, uint32_t region, const RegionBlocks& ignored) {
  std::array<Address, kRegionBlocks> homes;
  std::map<Address, uint32_t> votes;
  std::set<uint64_t> touched;
  for (const auto& section : map.within(region_range(region))) {
    const SectionView& view = section.second;
    for_each_block(view.section.mapped & ~view.section.shared, [&](uint32_t block) {
      const uint32_t number = view.index * kSectionBlocks % kRegionBlocks + block;
      if (ignored[number]) return;
      own.set(number);
      homes[number] = view.section.addresses[block] - number;
      ++votes[homes[number]];
      touched.insert(view.section.addresses[block].value / kZoneBlocks);
    });
  }
  if (votes.empty()) return;
  zones = touched.size();
  home = std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
  for (uint32_t number = 0; number < kRegionBlocks; ++number) {
    strays[number] = own[number] && homes[number] != *home;
  }
}

Placement HomePlacer::place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                            ByteRange blocks) const {
  Placement all;
  for (uint64_t offset = blocks.offset; offset < blocks.end();) {
    const auto region = static_cast<uint32_t>(offset / kRegionBytes);
    RegionBlocks wanted;
    for (; offset < std::min(blocks.end(), region_range(region).end()); offset += kBlockBytes) {
      wanted.set(offset / kBlockBytes % kRegionBlocks);
    }
    const Placement placement = place_in_region(draft, pool, onode, map, region, wanted);
    for (const Extent& extent : placement.extents) append(all.extents, extent);
    all.at_home &= placement.at_home;
  }
  return all;
}

Placement HomePlacer::place_in_region(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                                      uint32_t region, const RegionBlocks& blocks) const {
  Placement placement;
  const std::vector<BlockSpan> spans = spans_of(blocks);
  if (spans.empty()) return placement;
  std::optional<Address> home = RegionLayout(map, region, blocks).home;
  if (!home) home = new_home(allocator_, onode, region, spans);

  const auto go_home = [&](uint32_t first, uint32_t count) {
    if (!home || !draft.claim(pool, {*home + first, count})) return false;
    append(placement.extents, {*home + first, count});
    return true;
  };
  for (const auto& [first, count] : spans) {
    if (go_home(first, count)) continue;
    placement.at_home = false;
    const uint32_t step = count <= kMaxSplitSpan ? 1 : count;
    for (uint32_t block = first; block < first + count; block += step) {
      if (!go_home(block, step)) draft.allocate(pool, step, placement.extents);
    }
  }
  TANDEM_ASSERT(count_blocks(placement.extents) == blocks.count());
  return placement;
}

}  // namespace tandem

#include "objectstore/object/placement.h"

#include <algorithm>
#include <map>
#include <set>

namespace tandem {
namespace {

// A longer run that cannot go home whole is better off staying together.
constexpr uint64_t kMaxSplitRun = kMaxJournalWrite / kBlockBytes;

struct BlockRun {
  uint32_t first;
  uint32_t count;
};

std::vector<BlockRun> runs_of(const RegionBlocks& blocks) {
  std::vector<BlockRun> runs;
  for (uint32_t block = 0; block < kRegionBlocks; ++block) {
    if (!blocks[block]) continue;
    if (block == 0 || !blocks[block - 1]) runs.push_back({block, 0});
    ++runs.back().count;
  }
  return runs;
}

std::optional<Address> new_home(ZoneAllocator& allocator, const Onode& onode, uint32_t region,
                                const std::vector<BlockRun>& runs) {
  // Room for blocks that may never come is affordable only while empty zones are plentiful.
  if (allocator.empty_zones() > allocator.zones() / 8) {
    const uint64_t expected_bytes = std::max(onode.size, onode.hint.object_bytes);
    const uint64_t bytes = intersect({0, expected_bytes}, region_range(region)).length;
    return allocator.find_home(
        std::max<uint64_t>(divide_up(bytes, kBlockBytes), runs.back().first + runs.back().count));
  }
  if (runs.size() > 1) return std::nullopt;
  const std::optional<Address> start = allocator.find_home(runs[0].count);
  return start ? std::optional(*start - runs[0].first) : std::nullopt;
}

}  // namespace

RegionLayout::RegionLayout(BlockMap& map, uint32_t region, const RegionBlocks& ignored) {
  std::array<Address, kRegionBlocks> homes;
  std::map<Address, uint32_t> votes;
  std::set<uint64_t> touched;
  for (const auto& section : map.within(region_range(region))) {
    const SectionView& view = section.second;
    for_each_block(view.home.mapped & ~view.home.shared, [&](uint32_t block) {
      const uint32_t number = view.index * kSectionBlocks % kRegionBlocks + block;
      if (ignored[number]) return;
      own.set(number);
      homes[number] = view.home.addresses[block] - number;
      ++votes[homes[number]];
      touched.insert(view.home.addresses[block].value / kZoneBlocks);
    });
  }
  if (votes.empty()) return;
  zones = touched.size();
  home = std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
  for (uint32_t number = 0; number < kRegionBlocks; ++number) {
    strays[number] = own[number] && homes[number] != *home;
  }
}

Placement place_in_region(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                          uint32_t region, const RegionBlocks& blocks) {
  Placement placement;
  const std::vector<BlockRun> runs = runs_of(blocks);
  if (runs.empty()) return placement;
  std::optional<Address> home = RegionLayout(map, region, blocks).home;
  if (!home) home = new_home(*draft.core().zones, onode, region, runs);

  const auto go_home = [&](uint32_t first, uint32_t count) {
    if (!home || !draft.claim(pool, {*home + first, count})) return false;
    append(placement.extents, {*home + first, count});
    return true;
  };
  for (const auto& [first, count] : runs) {
    if (go_home(first, count)) continue;
    placement.at_home = false;
    const uint32_t step = count <= kMaxSplitRun ? 1 : count;
    for (uint32_t block = first; block < first + count; block += step) {
      if (!go_home(block, step)) draft.allocate(pool, step, placement.extents);
    }
  }
  return placement;
}

}  // namespace tandem

#include "objectstore/journal/packed_regions.h"

#include <gtest/gtest.h>

#include "kv/base/units.h"
#include "qa/sim/random.h"

namespace tandem {
namespace {

PackedRegions::Unpacked any_region(sim::Random& random, keys::Part part) {
  PackedRegions::Unpacked region{
      {part,
       {random.below(uint64_t{1} << 54)},
       random.one_of<uint32_t>({0, 77, RegionSummary::kAnyZone, RegionSummary::kUnknownZone}),
       random.one_in(2),
       random.one_in(2)}};
  uint64_t offset = 0;
  for (uint64_t i = random.one_of({1, 1, 3, 60}); i > 0; --i) {
    const uint64_t unit = random.one_of<uint64_t>({1, 512, kBlockBytes});
    const ByteRange range{offset + unit * random.below(4), unit * random.between(1, 4)};
    region.entries.push_back({range, region.summary.oldest + random.below(kGiB)});
    offset = range.end();
  }
  return region;
}

TEST(PackedRegions, FollowsAMapAsItGrowsAndShrinks) {
  sim::Random random(1);
  PackedRegions packed;
  std::map<keys::Part, PackedRegions::Unpacked> model;
  for (int i = 0; i < 40'000; ++i) {
    const keys::Part part{random.one_of<uint64_t>({0, uint64_t{3} << 40}) + random.below(500),
                          static_cast<uint32_t>(random.below(3))};
    const auto known = model.find(part);
    const bool growing = i / 10'000 % 2 == 0;
    if (known == model.end()) {
      ASSERT_FALSE(packed.take(part));
      if (growing) packed.insert(model[part] = any_region(random, part));
    } else if (!growing || random.one_in(4)) {
      const auto taken = packed.take(part);
      ASSERT_TRUE(taken && taken->summary == known->second.summary);
      ASSERT_EQ(taken->entries, known->second.entries);
      model.erase(known);
    }
    ASSERT_EQ(packed.size(), model.size());
    if (i % 100 != 0) continue;

    const LogPosition bound{random.below(uint64_t{1} << 54)};
    std::optional<LogPosition> oldest;
    std::vector<RegionSummary> older;
    std::vector<uint32_t> numbers;
    for (const auto& [key, region] : model) {
      oldest = std::min(oldest.value_or(region.summary.oldest), region.summary.oldest);
      if (region.summary.oldest < bound) older.push_back(region.summary);
      if (key.inode == part.inode && key.index > 0) numbers.push_back(key.index);
    }
    std::vector<RegionSummary> visited;
    for (std::optional next = keys::Part(); next;) {
      next = packed.visit_page(*next, bound, [&](const auto& one) { visited.push_back(one); });
    }
    ASSERT_EQ(packed.oldest(), oldest);
    ASSERT_EQ(visited, older);
    ASSERT_EQ(packed.regions_of(part.inode, 1, 3), numbers);
  }
  for (const auto& [part, region] : model) ASSERT_TRUE(packed.find(part) && packed.take(part));
  EXPECT_EQ(packed.memory_bytes(), 0);
}

}  // namespace
}  // namespace tandem

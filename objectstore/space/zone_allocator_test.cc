#include "objectstore/space/zone_allocator.h"

#include <gtest/gtest.h>

namespace tandem {
namespace {

TEST(ZoneAllocator, HandsOutEveryBlockOnceHoweverFragmented) {
  constexpr uint64_t kBlocks = 3 * kZoneBlocks + 10;
  ZoneAllocator allocator(kBlocks);
  for (uint64_t block = 0; block < kBlocks; block += 2) allocator.mark({{block}, 1}, true);
  Extents extents;
  EXPECT_FALSE(allocator.allocate(kBlocks / 2 + 1, 0, extents));
  ASSERT_TRUE(allocator.allocate(kBlocks / 2, 0, extents));
  std::ranges::sort(extents, {}, &Extent::start);
  for (size_t i = 0; i < kBlocks / 2; ++i) ASSERT_EQ(extents.at(i), (Extent{{2 * i + 1}, 1}));
  EXPECT_EQ(allocator.free_blocks(), 0);
}

TEST(ZoneAllocator, LeavesWhatItIsToldToKeep) {
  ZoneAllocator allocator(100);
  Extents extents;
  EXPECT_FALSE(allocator.allocate(91, 10, extents));
  EXPECT_FALSE(allocator.claim({{0}, 91}, 10));
  EXPECT_TRUE(allocator.allocate(90, 10, extents));
}

TEST(ZoneAllocator, ClaimsAllOrNothing) {
  ZoneAllocator allocator(100);
  EXPECT_TRUE(allocator.claim({{10}, 5}, 0));
  EXPECT_FALSE(allocator.claim({{5}, 6}, 0));
  EXPECT_FALSE(allocator.claim({{99}, 2}, 0));
  EXPECT_FALSE(allocator.claim({{UINT64_MAX}, 2}, 0));
  EXPECT_EQ(allocator.free_blocks(), 95);
}

TEST(ZoneAllocator, FillsTheEmptiestZoneFirst) {
  ZoneAllocator allocator(4 * kZoneBlocks);
  uint64_t start = 0;
  for (const uint64_t used : {1000, 500, 100, 1000}) {
    ASSERT_TRUE(allocator.claim({{start}, used}, 0));
    start += kZoneBlocks;
  }
  Extents extents;
  ASSERT_TRUE(allocator.allocate(900, 0, extents));
  EXPECT_EQ(extents, (Extents{{{2 * kZoneBlocks + 100}, 900}}));
}

TEST(ZoneAllocator, FindsAGapOnlyWithinTheZone) {
  ZoneAllocator allocator(2 * kZoneBlocks);
  ASSERT_TRUE(allocator.claim({{0}, kZoneBlocks}, 0));
  for (const Extent gap : {Extent{{10}, 3}, {{600}, 2}, {{kZoneBlocks - 1}, 1}}) {
    allocator.release(gap);
  }
  EXPECT_EQ(allocator.find_gap({500}, 2), Address{600});
  EXPECT_EQ(allocator.find_gap({500}, 3), Address{10});
  EXPECT_FALSE(allocator.find_gap({500}, 4));
  EXPECT_FALSE(allocator.find_gap({UINT64_MAX}, 1));
}

TEST(ZoneAllocator, LooseBlocksAvoidASparseHomeWhileAZoneIsEmpty) {
  ZoneAllocator allocator(3 * kZoneBlocks);
  const Address home = allocator.find_home(kZoneBlocks).value();
  ASSERT_TRUE(allocator.claim({home + 500, 1}, 0));
  Extents extents;
  ASSERT_TRUE(allocator.allocate(2 * kZoneBlocks, 0, extents));
  EXPECT_TRUE(allocator.claim({home, 500}, 0));
  EXPECT_FALSE(allocator.find_home(1));
}

TEST(ZoneAllocator, KeepsRoomForStraysNearEachHomeUntilNoOtherZoneIsEmpty) {
  constexpr uint64_t kZones = 4096;
  ZoneAllocator allocator(kZones * kZoneBlocks, true);
  const auto fill_homes = [&](uint64_t count) {
    for (uint64_t i = 0; i < count; ++i) {
      ASSERT_TRUE(allocator.claim({allocator.find_home(kZoneBlocks).value(), kZoneBlocks}, 0));
    }
  };
  fill_homes(kZones * 9 / 10);
  const Address home{200 * kZoneBlocks};
  Extents strays;
  for (int i = 0; i < 100; ++i) ASSERT_TRUE(allocator.allocate_near(home, 5, 0, strays));
  ASSERT_EQ(strays.size(), 1);
  EXPECT_LT(std::max(home, strays[0].start) - std::min(home, strays[0].start), 256 * kZoneBlocks);

  fill_homes(allocator.empty_zones());
  EXPECT_TRUE(allocator.allocate_near({}, allocator.free_blocks(), 0, strays));
  EXPECT_EQ(count_blocks(strays), kZoneBlocks);
}

}  // namespace
}  // namespace tandem

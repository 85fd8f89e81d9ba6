#include "objectstore/cache/cache_map.h"

#include <gtest/gtest.h>

namespace tandem {
namespace {

class CacheMapTest : public testing::Test {
 protected:
  // Returns whether it was a hit.
  bool use(uint64_t block) {
    if (map_.find({block}, CacheMap::Use::count)) return true;
    if (const auto room = map_.find_room({block})) map_.apply({{block}, room->way});
    return false;
  }
  uint64_t hits(uint64_t first, uint64_t count) {
    uint64_t found = 0;
    for (uint64_t block = first; block < first + count; ++block) found += use(block);
    return found;
  }

  CacheMap map_{1024, 1'000'000};
};

TEST_F(CacheMapTest, ScanDisplacesOnlyItself) {
  const uint64_t hot = map_.slots() / 4 * 3;
  for (int pass = 0; pass < 3; ++pass) hits(0, hot);
  EXPECT_EQ(hits(10'000, 10 * map_.slots()), 0);
  EXPECT_EQ(hits(0, hot), hot);
}

TEST_F(CacheMapTest, NewWorkingSetTakesOverInTheEnd) {
  const uint64_t hot = map_.slots() / 4 * 3;
  for (int pass = 0; pass < 5; ++pass) hits(0, hot);
  for (int pass = 0; pass < 40; ++pass) hits(10'000, hot);
  EXPECT_EQ(hits(10'000, hot), hot);
}

TEST_F(CacheMapTest, DirtyBlocksStayAndComeInAddressOrder) {
  for (uint64_t block = 50'000; block > 0; block -= 10) {
    use(block);
    map_.set_dirty({block}, true);
  }
  EXPECT_LT(map_.dirty_blocks(), map_.slots());
  EXPECT_TRUE(map_.find({50'000}));
  const auto dirty = map_.dirty_from({}, SIZE_MAX);
  EXPECT_EQ(dirty.size(), map_.dirty_blocks());
  EXPECT_TRUE(std::ranges::is_sorted(dirty, {}, &CacheMap::Entry::address));

  map_.drop({{}, 1'000'000});
  EXPECT_EQ(map_.cached_blocks() + map_.dirty_blocks(), 0);
  EXPECT_FALSE(map_.take_cleaned().empty());
}

}  // namespace
}  // namespace tandem

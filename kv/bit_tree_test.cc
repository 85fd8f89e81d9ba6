#include "kv/bit_tree.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <random>

#include "kv/base/error.h"

namespace tandem::kv {
namespace {

using Ranges = std::vector<BitTree::Range>;

uint64_t units_in(const Ranges& ranges) {
  uint64_t units = 0;
  for (const BitTree::Range& range : ranges) units += range.count;
  return units;
}

// Uses a tree as a write-back cache would: the oldest dirty units are cleaned again.
struct TreeUser {
  TreeUser(uint64_t unit_count, double share, size_t dirty_at_most, uint64_t max_covered)
      : units(unit_count), max_dirty(dirty_at_most), tree(units, share, max_covered) {}

  void write(uint64_t unit) {
    if (tree.set(unit) > tree.images()) stored = tree.make_image();
    if (!dirty[unit]) queue.push_back(unit);
    dirty[unit] = true;
    for (; queue.size() > max_dirty; queue.pop_front()) {
      dirty[queue.front()] = false;
      tree.clear(queue.front());
    }
    tree.adjust();
  }

  // What recovery would find.
  Ranges recovered() const { return BitTree::decode(stored, units); }

  const uint64_t units;
  const size_t max_dirty;
  BitTree tree;
  std::string stored = tree.make_image();
  std::vector<bool> dirty = std::vector<bool>(units);
  std::deque<uint64_t> queue;
};

TEST(BitTree, NeverCallsADirtyUnitCleanAndKeepsItsBound) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    std::mt19937_64 random(seed);
    const uint64_t units = 1 + random() % (seed % 2 == 0 ? 20 : 700);
    const uint64_t max_covered = seed % 3 == 0 ? 64 : UINT64_MAX;
    TreeUser user(units, seed % 4 == 0 ? 0.9 : 0.2, 1 + random() % 30, max_covered);
    uint64_t centre = 0;
    uint64_t spread = 1;
    for (int i = 0; i < 4000; ++i) {
      if (i % 500 == 0) {
        centre = random();
        spread = 1 + random() % (random() % 2 == 0 ? 8 : units);
      }
      const uint64_t unit = (centre % units + random() % spread) % units;
      user.write(user.tree.can_set(unit) ? unit : user.queue.back());
      if (random() % 50 == 0) user.stored = user.tree.make_image();

      const Ranges found = user.recovered();
      ASSERT_LE(units_in(found), max_covered) << "seed " << seed;
      for (const uint64_t dirty : user.queue) {
        const auto holds = [&](auto range) { return range.first <= dirty && dirty < range.end(); };
        ASSERT_TRUE(std::ranges::any_of(found, holds)) << "seed " << seed << ", write " << i;
      }
    }
  }
}

class BitTreeShare : public testing::TestWithParam<double> {};
INSTANTIATE_TEST_SUITE_P(, BitTreeShare, testing::Values(0.01, 0.001));

TEST_P(BitTreeShare, OnceSettledItsWritesStayUnderTheShare) {
  constexpr uint64_t kUnits = 1 << 16;
  const double share = GetParam();
  const auto writes = static_cast<uint64_t>(1000 / share);
  std::mt19937_64 random(1);
  uint64_t next = 0;
  // One after the other on one tree, so that each has to undo what suited the last.
  const std::vector<std::pair<const char*, std::function<uint64_t()>>> workloads{
      {"local", [&] { return 5000 + random() % 600; }},
      {"uniform", [&] { return random() % kUnits; }},
      {"sequential", [&] { return next++ / 4 % kUnits; }},
      {"skewed", [&] { return random() % (1 + random() % (1 + random() % kUnits)); }},
  };
  TreeUser user(kUnits, share, 200, UINT64_MAX);
  for (const auto& [name, pick] : workloads) {
    for (uint64_t i = 0; i < writes; ++i) user.write(pick());
    const uint64_t before = user.tree.images();
    for (uint64_t i = 0; i < writes; ++i) user.write(pick());
    EXPECT_LE(static_cast<double>(user.tree.images() - before), share * static_cast<double>(writes))
        << name;
  }
}

TEST_P(BitTreeShare, ClosesInOnALocalWorkload) {
  TreeUser user(1 << 16, GetParam(), 200, UINT64_MAX);
  std::mt19937_64 random(1);
  user.write(5000);
  EXPECT_EQ(units_in(user.recovered()), 1 << 16);
  for (double i = 0; i < 500 / GetParam(); ++i) user.write(5000 + random() % 600);
  user.stored = user.tree.make_image();
  EXPECT_LT(units_in(user.recovered()), 1000);
}

TEST(BitTree, ImageIsABitForEachNodeBreadthFirst) {
  BitTree tree(6, 0.01, 16);  // Its leaves are single units, under two nodes and the root.
  EXPECT_FALSE(tree.image_is_stale());
  EXPECT_EQ(tree.set(5), 1);
  const std::string image = tree.make_image();
  EXPECT_EQ(image, std::string("\1\6\0\0\0\0\0\0\0\0\1", 11));
  EXPECT_EQ(BitTree::decode(image, 6), (Ranges{{5, 1}}));
  EXPECT_EQ(tree.set(5), 1);
  tree.clear(5);
  EXPECT_TRUE(tree.image_is_stale());
  EXPECT_THROW(BitTree::decode(image, 7), Error);
  EXPECT_THROW(BitTree::decode(image.substr(0, 10), 6), Error);
}

}  // namespace
}  // namespace tandem::kv

#include "objectstore/journal/range_index.h"

#include <gtest/gtest.h>

#include <random>

namespace tandem {
namespace {

// The position of each byte of the range, or 0.
std::vector<uint64_t> positions(const RangeIndex& index, ByteRange range) {
  std::vector<uint64_t> found(range.length);
  JournalEntries entries;
  index.query(range, entries);
  uint64_t reached = range.offset;
  for (const auto& [part, position] : entries) {
    EXPECT_TRUE(part.offset >= reached && part.length > 0 && part.end() <= range.end());
    for (uint64_t i = 0; i < part.length; ++i) {
      found.at(part.offset - range.offset + i) = position.value + i;
    }
    reached = part.end();
  }
  return found;
}

TEST(RangeIndex, AgreesWithAnArrayOfBytes) {
  constexpr uint64_t kBytes = 20'000;
  constexpr uint64_t kBase = RangeIndex::kMaxOffset - kBytes;
  std::mt19937 random(1);
  const auto any_range = [&](uint64_t longest) {
    const uint64_t offset = random() % kBytes;
    return ByteRange{kBase + offset, std::min(1 + random() % longest, kBytes - offset)};
  };
  RangeIndex index;
  std::vector<uint64_t> expected(kBytes);
  LogPosition next{RangeIndex::kMaxPosition - 10'000'000};
  for (int round = 0; round < 20'000; ++round) {
    const ByteRange range = any_range(round % 100 == 0 ? 3000 : 30);
    const bool erasing = random() % 4 == 0;
    erasing ? index.erase(range) : index.insert({range, next});
    for (uint64_t i = 0; i < range.length; ++i) {
      expected[range.offset - kBase + i] = erasing ? 0 : next.value + i;
    }
    next = next + range.length;
    if (round % 3000 == 0) index.merge();

    const ByteRange asked = any_range(500);
    const auto first = expected.begin() + static_cast<ptrdiff_t>(asked.offset - kBase);
    ASSERT_EQ(positions(index, asked), std::vector(first, first + asked.length)) << round;
  }
}

TEST(RangeIndex, JoinsEntriesThatContinueEachOther) {
  RangeIndex index;
  index.insert({{0, 100}, {1000}});
  index.insert({{100, 100}, {1100}});
  index.insert({{200, 100}, {5000}});
  index.merge();
  EXPECT_EQ(index.size(), 2);
}

TEST(RangeIndex, TakesAWholeRegionAtOnce) {
  RangeIndex index;
  index.insert({{0, RangeIndex::kMaxOffset}, {7}});
  EXPECT_EQ(positions(index, {3'000'000, 1}), std::vector<uint64_t>{3'000'007});
  index.erase({0, RangeIndex::kMaxOffset});
  index.merge();
  EXPECT_EQ(index.size(), 0);
}

}  // namespace
}  // namespace tandem

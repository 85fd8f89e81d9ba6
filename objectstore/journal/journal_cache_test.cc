#include "objectstore/journal/journal_cache.h"

#include <gtest/gtest.h>

namespace tandem {
namespace {

std::string found_in(JournalCache& cache, uint64_t position, uint64_t length) {
  const std::shared_ptr<const char> bytes = cache.find({position}, length);
  return bytes ? std::string(bytes.get(), length) : "(none)";
}

TEST(JournalCache, GivesAnyPartOfAnInsertionAndNothingBeyond) {
  JournalCache cache(8000);
  cache.insert({100}, "ab");
  cache.insert({100}, "abcd");
  cache.insert({100}, "a");
  EXPECT_EQ(found_in(cache, 101, 3), "bcd");
  EXPECT_EQ(found_in(cache, 101, 4), "(none)");
  EXPECT_EQ(found_in(cache, 99, 2), "(none)");
}

TEST(JournalCache, KeepsWhatIsUsedWithinItsMemory) {
  JournalCache cache(8000);
  cache.insert({0}, "hot");
  cache.insert({10}, "cold");
  const std::shared_ptr<const char> held = cache.find({10}, 4);
  for (uint64_t i = 1; i < 100; ++i) {
    cache.insert({1000 * i}, std::string(500, 'x'));
    ASSERT_EQ(found_in(cache, 0, 3), "hot");
    ASSERT_LE(cache.memory_bytes(), 8000);
  }
  EXPECT_EQ(found_in(cache, 10, 4), "(none)");
  EXPECT_EQ(std::string(held.get(), 4), "cold");
}

}  // namespace
}  // namespace tandem

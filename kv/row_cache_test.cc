#include "kv/row_cache.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace tandem::kv {
namespace {

using Value = RowCache::Value;

// What a miss would load is `loaded`, so the result tells a hit from a miss.
Value ask(RowCache& cache, const std::string& key, Value loaded) {
  return cache.get(key, [&] { return loaded; });
}

TEST(RowCache, FollowsChangesToTheRowsThatItHolds) {
  RowCache cache(10'000);
  ask(cache, "changed", "old");
  ask(cache, "erased", "old");
  ask(cache, "absent", std::nullopt);
  cache.refresh({"changed", "new"}, false);
  cache.refresh({"erased", std::nullopt}, false);
  cache.refresh({"never read", "new"}, false);
  cache.refresh({"added", ""}, true);
  EXPECT_EQ(ask(cache, "added", "missed"), "");
  EXPECT_EQ(ask(cache, "changed", "missed"), "new");
  EXPECT_EQ(ask(cache, "erased", "missed"), std::nullopt);
  EXPECT_EQ(ask(cache, "absent", "missed"), std::nullopt);
  EXPECT_EQ(ask(cache, "never read", "missed"), "missed");
  cache.clear();
  EXPECT_EQ(ask(cache, "changed", "missed"), "missed");
}

TEST(RowCache, DoesNotKeepAValueThatWasOvertakenWhileItLoaded) {
  RowCache cache(10'000);
  cache.get("key", [&] {
    cache.refresh({"key", "new"}, false);
    return Value("old");
  });
  EXPECT_EQ(ask(cache, "key", "new"), "new");
}

TEST(RowCache, KeepsWhatIsReadAndDropsWhatIsNot) {
  RowCache cache(100'000);
  ask(cache, "hot", "kept");
  for (int i = 0; i < 1000; ++i) {
    ask(cache, std::to_string(i), std::string(1000, 'x'));
    ASSERT_EQ(ask(cache, "hot", "missed"), "kept");
  }
  EXPECT_EQ(ask(cache, "0", "missed"), "missed");
}

TEST(RowCache, SmallRowsThatNobodyAskedForLeaveThoseThatWereRead) {
  RowCache cache(100'000);
  cache.refresh({"early", "small"}, true);
  for (int i = 0; i < 100; ++i) ask(cache, "read " + std::to_string(i), std::string(300, 'x'));
  for (int i = 0; i < 10'000; ++i) cache.refresh({std::to_string(i), "small"}, true);
  for (int i = 0; i < 100; ++i) EXPECT_NE(ask(cache, "read " + std::to_string(i), {}), Value());
  EXPECT_EQ(ask(cache, "early", "missed"), "small");
}

TEST(RowCache, RowsThatGrowALittleTakeNoNewRoom) {
  RowCache cache(100'000);
  const auto key = [](int i) { return std::to_string(i); };
  for (int i = 0; i < 80; ++i) ask(cache, key(i), std::string(1000, 'x'));
  for (int i = 1; i < 80; ++i) cache.refresh({key(i), std::string(1004, 'y')}, false);
  EXPECT_EQ(ask(cache, key(0), "missed"), std::string(1000, 'x'));
  EXPECT_EQ(ask(cache, key(79), "missed"), std::string(1004, 'y'));
}

// Values grow, shrink and outgrow the limit while the ring goes round many times.
TEST(RowCache, NeverGivesAnOldValue) {
  RowCache cache(20'000);
  std::map<std::string, Value> stored;
  std::mt19937 random(1);
  int misses = 0;
  for (int i = 0; i < 100'000; ++i) {
    const std::string key = std::to_string(random() % 300);
    if (random() % 2 == 0) {
      stored[key] = random() % 8 == 0 ? Value() : std::to_string(i).append(random() % 350, 'x');
      cache.refresh({key, stored[key]}, random() % 2 == 0);
      continue;
    }
    const Value found = cache.get(key, [&] {
      ++misses;
      return stored[key];
    });
    ASSERT_EQ(found, stored[key]) << i;
  }
  EXPECT_GT(misses, 5000);
  EXPECT_LT(misses, 45'000);
}

}  // namespace
}  // namespace tandem::kv

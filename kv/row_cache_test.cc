#include "kv/row_cache.h"

#include <gtest/gtest.h>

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
  cache.refresh({"changed", "new"});
  cache.refresh({"erased", std::nullopt});
  cache.refresh({"never read", "new"});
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
    cache.refresh({"key", "new"});
    return Value("old");
  });
  EXPECT_EQ(ask(cache, "key", "new"), "new");
}

TEST(RowCache, StaysWithinItsBoundAndKeepsWhatIsUsed) {
  RowCache cache(10'000);
  ask(cache, "hot", "kept");
  for (int i = 0; i < 1000; ++i) {
    ask(cache, std::to_string(i), std::string(100, 'x'));
    ASSERT_EQ(ask(cache, "hot", "missed"), "kept");
    ASSERT_LE(cache.memory_bytes(), 10'000);
  }
  EXPECT_EQ(ask(cache, "0", "missed"), "missed");
  cache.refresh({"hot", std::string(20'000, 'x')});
  EXPECT_LE(cache.memory_bytes(), 10'000);
}

}  // namespace
}  // namespace tandem::kv

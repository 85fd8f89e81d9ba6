#include "objectstore/base/lock_table.h"

#include <gtest/gtest.h>

#include <array>
#include <thread>

namespace tandem {
namespace {

TEST(LockTable, WritersOfOverlappingSetsExcludeReadersAndEachOther) {
  constexpr int kRounds = 5000;
  const std::array<std::string, 3> keys{"a", "b", "c"};
  LockTable table;
  std::array<int, 3> counts{};
  std::vector<std::thread> threads;
  threads.reserve(keys.size());
  for (size_t own = 0; own < keys.size(); ++own) {
    threads.emplace_back([&, own, next = (own + 1) % keys.size()] {
      for (int i = 0; i < kRounds; ++i) {
        {
          const uint64_t name = LockTable::name_of(keys[own]);
          const auto guard = table.own({name, LockTable::name_of(keys[next]), name});
          for (const size_t index : {own, next}) ++counts[index];
          if (i % 8 == 0) std::this_thread::yield();
          for (const size_t index : {own, next}) ++counts[index];
        }
        const auto guard = table.share(keys[next]);
        ASSERT_EQ(counts[next] % 2, 0);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const int count : counts) EXPECT_EQ(count, 4 * kRounds);
}

}  // namespace
}  // namespace tandem

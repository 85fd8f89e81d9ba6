#include "kv/database.h"

#include <gtest/gtest.h>

#include <random>

#include "kv/memory_storage.h"

namespace tandem::kv {
namespace {

using Entries = std::map<std::string, std::string>;

Entries scan(Database& database, const std::string& first, const std::string& end, size_t limit) {
  Entries found;
  database.scan(first, end, limit, [&](auto key, auto value) {
    EXPECT_TRUE(found.empty() || found.rbegin()->first < key);
    found.emplace(key, value);
  });
  return found;
}

// Erasures come in runs, so that scans meet the stretches of tombstones that they remember.
TEST(Database, AgreesWithAMapThroughAllThreeLayers) {
  MemoryStorage storage;
  FileStore::format(storage);
  FileStore files(storage);
  Database database(files, {.mode = RocksOptions::Mode::create});
  std::mt19937 random(1);
  const auto key_of = [](uint64_t number) { return std::to_string(10'000 + number); };
  Entries expected;
  Entries frozen;
  for (int round = 0; round < 3000; ++round) {
    Batch batch;
    const bool erasing = random() % 2 == 0;
    for (uint64_t i = random() % 3000, end = i + random() % 100; i < end; ++i) {
      if (erasing) {
        batch.erase(key_of(i));
        expected.erase(key_of(i));
      } else {
        batch.put(key_of(i), expected[key_of(i)] = std::to_string(round));
      }
    }
    database.apply(batch);
    if (round % 200 == 100) {
      database.freeze();
      frozen = expected;
    }
    if (round % 200 == 150) {
      database.persist({});
      database.rocks().run_compaction();
    }

    const std::string first = key_of(random() % 3000);
    const size_t limit = round % 50 == 0 ? Database::kAll : random() % 40;
    Entries wanted;
    for (auto it = expected.lower_bound(first); it != expected.end() && wanted.size() < limit;
         ++it) {
      wanted.insert(*it);
    }
    ASSERT_EQ(scan(database, first, "2", limit), wanted) << round;
    ASSERT_EQ(database.get(first).has_value(), expected.contains(first)) << round;
  }

  FileStore recovered_files(storage);
  Database recovered(recovered_files, {});
  EXPECT_EQ(scan(recovered, "", "2", Database::kAll), frozen);
}

TEST(Database, SmallTablesWaitUntilEnoughAreThereForAMerge) {
  MemoryStorage storage;
  FileStore::format(storage);
  FileStore files(storage);
  Database database(files, {.mode = RocksOptions::Mode::create, .tables_for_a_merge = 12});
  for (uint64_t table = 1; table <= 12; ++table) {
    Batch batch;
    batch.put("key", std::to_string(table));
    database.apply(batch);
    database.freeze();
    database.persist({});
    database.rocks().run_compaction();
    EXPECT_EQ(database.rocks().unmerged_tables(), table % 12);
  }
  EXPECT_EQ(database.rocks().get_uncached("key"), "12");
}

// Tables in several levels, since RocksDB opens those of the lower ones only when it gets there.
TEST(Database, AScanOverADamagedTableIsWholeOrAnError) {
  MemoryStorage storage;
  FileStore::format(storage);
  Entries expected;
  {
    FileStore files(storage);
    Database database(files, {.mode = RocksOptions::Mode::create});
    for (int table = 0; table < 24; ++table) {
      Batch batch;
      const std::string key = std::to_string(100 + table);
      batch.put(key, expected[key] = "value");
      database.apply(batch);
      database.freeze();
      database.persist({});
      database.rocks().run_compaction();
    }
  }
  size_t errors = 0;
  for (auto& [number, block] : storage.blocks) {
    const std::string sound = std::exchange(block, std::string(kBlockBytes, 'x'));
    try {
      FileStore files(storage);
      Database database(files, {.mode = RocksOptions::Mode::read_only});
      EXPECT_EQ(scan(database, "", "2", Database::kAll), expected) << number;
    } catch (const Error&) {
      ++errors;
    }
    block = sound;
  }
  EXPECT_GE(errors, 24);
}

}  // namespace
}  // namespace tandem::kv

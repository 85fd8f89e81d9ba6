#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

constexpr model::Geometry kSmall{.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB};
// What RocksDB's files may grow by in these tests.
constexpr double kMetadataSlack = kMiB;

void expect_unused(const PoolUsage& usage) {
  EXPECT_EQ(usage.allocated_bytes, 0);
  EXPECT_EQ(usage.stored_bytes, 0);
  EXPECT_EQ(usage.omap_bytes, 0);
}

TEST_P(Contract, UsageFollowsTheDataAndReturnsToZero) {
  const SpaceUsage empty = store_->usage();
  expect_unused(empty.pools);
  EXPECT_LE(empty.available_bytes + empty.reserved_bytes, empty.total_bytes);

  const ObjectId other{.pool = 2, .name = "other"};
  submit(Batch(kPg).write(a_, 0, pattern(1, 8 * kMiB)).write(b_, kMiB, pattern(2, kBlockBytes)));
  submit(Batch({.pool = 2}).make_collection(0).write(other, 0, pattern(3, kMiB)));
  for (uint32_t i = 0; i < 512; ++i) {
    submit(Batch(kPg).set_omap(a_, std::to_string(i), pattern(4 + i, kKiB)));
  }
  for (int pass = 0; pass < 2; ++pass) {
    EXPECT_EQ(store_->pool_usage(1).stored_bytes, 8 * kMiB + kBlockBytes);
    EXPECT_EQ(store_->pool_usage(1).allocated_bytes, 8 * kMiB + kBlockBytes);
    EXPECT_EQ(store_->pool_usage(2).stored_bytes, kMiB);
    EXPECT_EQ(store_->usage().pools.stored_bytes, 9 * kMiB + kBlockBytes);
    EXPECT_LE(store_->usage().available_bytes, empty.available_bytes - 8 * kMiB);
    expect_unused(store_->pool_usage(3));
    remount();
  }
  // The estimate is RocksDB's, which learns of a change at a checkpoint and forgets at a
  // compaction. It is exact to one of its blocks.
  EXPECT_GE(store_->pool_usage(1).omap_bytes, 350 * kKiB);

  submit(Batch(kPg).zero(a_, 0, kMiB).truncate(a_, 4 * kMiB).clone(a_, c_).write(c_, 5, "x"));
  EXPECT_EQ(store_->pool_usage(1).stored_bytes >> 20, 6);
  submit(Batch(kPg).remove(a_).remove(b_).remove(c_).in({.pool = 2}).remove(other));
  store_->compact();
  expect_unused(store_->pool_usage(1));
  expect_unused(store_->usage().pools);
  EXPECT_NEAR(store_->usage().available_bytes, empty.available_bytes, kMetadataSlack);
}

TEST_P(Contract, CloneCopiesNoData) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 4 * kMiB)));
  settle();
  store_->drop_caches();
  data_device().reset_counts();
  submit(Batch(kPg).clone(a_, b_).clone_range(a_, c_, kMiB, 2 * kMiB, 0));
  store_->sync();
  store_->drain_journal();
  EXPECT_LT(data_device().counts().write_bytes + data_device().counts().read_bytes, 192 * kKiB);
  EXPECT_EQ(store_->pool_usage(1).allocated_bytes, 4 * kMiB);
  EXPECT_EQ(store_->pool_usage(1).stored_bytes, 10 * kMiB);

  submit(Batch(kPg).remove(a_).remove(b_));
  settle();
  EXPECT_EQ(store_->pool_usage(1).allocated_bytes, 2 * kMiB);
}

TEST_P(Contract, AllThatIsAvailableCanBeWritten) {
  for (const uint64_t length : {kMiB, 16 * kKiB}) {
    start_over(kSmall);
    const uint64_t promised = store_->usage().available_bytes;
    EXPECT_GT(promised, kSmall.data_bytes / 2);
    uint32_t count = 0;
    for (; store_->usage().available_bytes >= length; ++count) {
      const ObjectId name = object(std::to_string(count / 16));
      ASSERT_EQ(try_submit(Batch(kPg).write(name, count % 16 * length, pattern(count, length))), 0);
    }
    EXPECT_GT(count * length + length + kMetadataSlack, promised);
  }
}

TEST_P(Contract, FullStoreMountsDeletesAndTakesWritesAgain) {
  start_over(kSmall);
  uint32_t count = 0;
  const auto write = [&](uint64_t length) {
    return try_submit(Batch(kPg).write(object(std::to_string(count)), 0, pattern(count, length)));
  };
  for (const uint64_t length : {kMiB, 64 * kKiB, kBlockBytes}) {
    int error = 0;
    while ((error = write(length)) == 0) ++count;
    ASSERT_EQ(error, ENOSPC);
  }
  compare();
  store_->sync();
  power_cycle();
  store_->compact();
  for (int i = 0; i < 4; ++i) submit(Batch(kPg).remove(object(std::to_string(i))));
  EXPECT_EQ(write(2 * kMiB), 0);
}

TEST_P(Contract, FullStoreTakesOverwritesWhileOldTablesAreInTheWay) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  const auto write = [&](uint32_t number, uint32_t version) {
    const ObjectId name = object(std::to_string(number));
    const uint32_t seed = 1000 * version + number;
    Batch batch(kPg);
    batch.write(name, 0, pattern(seed, 512 * kKiB)).set_attr(name, "_", pattern(seed, 2500));
    return try_submit(batch);
  };
  uint32_t count = 0;
  while (write(count, 0) == 0) ++count;
  for (uint32_t version = 1; version <= 4; ++version) {
    store_->step(Step::checkpoint);
    for (uint32_t number = 0; number < count; ++number) ASSERT_EQ(write(number, version), 0);
  }
}

TEST_P(Contract, FragmentedStoreTakesLargeObjects) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 2 * kMiB});
  const auto name = [](uint32_t i) { return object(std::to_string(i)); };
  uint32_t count = 0;
  while (try_submit(Batch(kPg).write(name(count), 0, pattern(count, kBlockBytes))) == 0) ++count;
  ASSERT_LT(store_->usage().available_bytes, kBlockBytes);
  settle();
  for (uint32_t i = 0; i < count; i += 2) submit(Batch(kPg).remove(name(i)));
  store_->sync();
  power_cycle();
  store_->compact();
  EXPECT_EQ(try_submit(Batch(kPg).write(a_, 0, pattern(1, 4 * kMiB))), 0);
}

}  // namespace
}  // namespace tandem::contract

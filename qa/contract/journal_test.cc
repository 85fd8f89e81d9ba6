#include <algorithm>
#include <numeric>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

using Ranges = std::vector<ByteRange>;

TEST_P(JournalDevice, SmallWritesDoNotTouchTheDataDeviceBeforeTheyCommit) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)).truncate(a_, 4 * kMiB).clone(a_, c_));
  settle();
  store_->drop_caches();
  data_device().reset_counts();
  const uint64_t waited_for = metric("commit_data_writes");
  uint32_t writes = 0;
  for (const uint64_t length : {uint64_t{1}, uint64_t{5000}, kBlockBytes, 64 * kKiB}) {
    for (const uint64_t offset : {uint64_t{0}, uint64_t{70'001}, 2 * kMiB, 4 * kMiB - 1}) {
      for (const ObjectId& name : {a_, object(std::to_string(writes))}) {
        submit(Batch(kPg).write(name, offset, pattern(10 + writes, length)),
               Recorder::completion(writes));
        store_->sync();
        ++writes;
      }
    }
  }
  EXPECT_EQ(recorder_.numbers().size(), writes);
  EXPECT_EQ(data_device().counts().requests(), 0);
  EXPECT_EQ(metric("journal_writes"), writes);
  EXPECT_EQ(metric("commit_data_writes"), waited_for);
  EXPECT_EQ(metric("commit_data_reads"), 0);
}

TEST_P(Journal, ReadsMergeJournalAndHome) {
  std::string expected = pattern(1, 256 * kKiB);
  submit(Batch(kPg).write(a_, 0, expected));
  submit(Batch(kPg).write(a_, 4000, pattern(2, 9000)).write(a_, 5000, "inner").zero(a_, 8000, 10));
  expected.replace(4000, 9000, pattern(2, 9000)).replace(5000, 5, "inner");
  expected.replace(8000, 10, zeros(10));
  EXPECT_TRUE(read(a_) == expected);
  remount();
  EXPECT_TRUE(read(a_) == expected);
  store_->drain_journal();
  EXPECT_GT(metric("replay_writes"), 0);
  store_->drop_caches();
  EXPECT_TRUE(read(a_) == expected);
}

TEST_P(Journal, LargeWriteBypassesAndInvalidates) {
  submit(Batch(kPg).write(a_, 10'000, pattern(1, 20'000)));
  store_->sync();
  const uint64_t log_bytes = metric("log_bytes");
  submit(Batch(kPg).write(a_, 0, pattern(2, kMiB)));
  store_->sync();
  EXPECT_LT(metric("log_bytes") - log_bytes, 64 * kKiB);
  EXPECT_EQ(metric("journal_write_bytes"), 20'000);
  EXPECT_EQ(metric("commit_data_write_bytes"), kMiB);
  store_->drain_journal();
  EXPECT_EQ(metric("replay_writes"), 0);
  EXPECT_TRUE(read(a_) == pattern(2, kMiB));
}

TEST_P(Journal, ReplayMergesOverwritesAndNeighbours) {
  for (uint32_t i = 0; i < 160; ++i) {
    submit(Batch(kPg).write(a_, i * 5 % 16 * kBlockBytes, pattern(i, kBlockBytes)));
    store_->sync();
  }
  EXPECT_EQ(metric("replay_writes"), 0);
  store_->drain_journal();
  EXPECT_EQ(metric("replay_writes"), 1);
  EXPECT_EQ(metric("replay_write_bytes"), 16 * kBlockBytes);
}

TEST_P(Journal, ReplayWaitsForIdleness) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kBlockBytes)));
  store_->sync();
  store_->step(Step::replay);
  EXPECT_EQ(metric("replay_writes"), 0);
  options_.clock->sleep(2 * options_.replay_after_idle);
  EXPECT_TRUE(store_->step(Step::replay));
  store_->sync();
  EXPECT_EQ(metric("replay_writes"), 1);
}

TEST_P(Journal, ReadsKeepTheStoreFromBeingIdle) {
  submit(Batch(kPg).write(a_, 0, "data"));
  options_.clock->sleep(2 * options_.replay_after_idle);
  read(a_);
  EXPECT_FALSE(store_->step(Step::replay));
}

TEST_P(Journal, BusyStoreReplaysInTheOffHoursOnly) {
  using namespace std::chrono_literals;
  options_.replay_window = {2h, 3h};
  remount();
  for (const bool off_hours : {false, true, false}) {
    options_.clock->sleep(1h + 1min);
    submit(Batch(kPg).write(a_, 0, "data"));
    store_->step(Step::replay);
    EXPECT_EQ(metric("journal_regions"), off_hours ? 0 : 1);
  }
}

TEST_P(Journal, ShortLivedDataIsLoggedAtAnySizeAndMovedOnlyForSpace) {
  constexpr uint64_t kBytes = 100 * kKiB;
  submit(Batch(kPg).touch(a_).set_alloc_hint(a_, 0, 0, kHintShortLived));
  submit(Batch(kPg).write(a_, 0, pattern(1, kBytes)).write(b_, 0, "lasting"));
  EXPECT_EQ(metric("journal_write_bytes"), kBytes + 7);
  remount();
  options_.clock->sleep(2 * options_.replay_after_idle);
  while (store_->step(Step::replay)) store_->sync();
  EXPECT_EQ(metric("journal_regions"), 1);
  EXPECT_EQ(metric("replay_write_bytes"), kBlockBytes);

  for (uint32_t i = 1; metric("journal_bytes") < metric("log_capacity_bytes") * 4 / 5; ++i) {
    submit(Batch(kPg).write(a_, i * kBytes, pattern(i, kBytes)));
  }
  // At this fill a bare HDD waits for the writers to pause.
  options_.clock->sleep(std::chrono::milliseconds(100));
  EXPECT_TRUE(store_->step(Step::replay));
  EXPECT_GT(metric("replay_write_bytes"), kBytes);
}

TEST_P(JournalDevice, ReplaySweepsInAddressOrder) {
  std::vector<uint32_t> order(200);
  std::iota(order.begin(), order.end(), 0);
  sim::Random random(1);
  const auto name = [](uint32_t i) { return object(std::to_string(i), i); };
  random.shuffle(order);
  for (const uint32_t i : order) submit(Batch(kPg).write(name(i), 0, pattern(i, 256 * kKiB)));
  settle();
  random.shuffle(order);
  for (const uint32_t i : order) submit(Batch(kPg).write(name(i), 8192, pattern(i, kBlockBytes)));
  store_->sync();

  const Ranges writes = requests_of(data_device(), true, [&] { settle(); });
  ASSERT_GE(writes.size(), GetParam().striped ? order.size() / 4 : order.size());
  ASSERT_LE(writes.size(), order.size());
  size_t turns = 0;
  for (size_t i = 1; i < writes.size(); ++i) turns += writes[i].offset < writes[i - 1].offset;
  EXPECT_LE(turns, 1);  // A sweep may begin in the middle.
}

TEST_P(JournalDevice, ObjectStaysContiguousHoweverItIsOverwritten) {
  // `a_` is written whole at first, and `b_` grows from scattered writes.
  submit(Batch(kPg).write(a_, 0, pattern(1, 4 * kMiB)));
  submit(Batch(kPg).touch(b_).set_alloc_hint(b_, 4 * kMiB, 4 * kMiB));
  sim::Random random(1);
  for (uint32_t i = 2; i < 3000; ++i) {
    const uint64_t length = i % 50 == 0 ? 128 * kKiB : random.between(1, 16 * kKiB);
    const ObjectId& name = random.one_in(2) ? a_ : b_;
    submit(Batch(kPg).write(name, random.below(4 * kMiB - length), pattern(i, length)));
    if (i % 10 == 0) store_->sync();
    if (i % 500 == 0) settle();
  }
  settle();
  options_.clock->sleep(2 * options_.replay_after_idle);
  while (store_->step(Step::replay)) store_->sync();

  const uint64_t log_bytes = identify(data_device())->scatter.log_bytes;  // One may lie between.
  for (const ObjectId& name : {a_, b_}) {
    store_->drop_caches();
    const Ranges reads = requests_of(data_device(), false, [&] { read(name); });
    ASSERT_FALSE(reads.empty());
    EXPECT_TRUE(std::ranges::is_sorted(reads, {}, &ByteRange::offset)) << name.name;
    EXPECT_LE(reads.back().end() - reads.front().offset, 4 * kMiB + log_bytes) << name.name;
  }
}

TEST_P(Journal, FullJournalSlowsWritersButTakesEverything) {
  start_over({.data_bytes = 64 * kMiB, .log_bytes = kMinLogBytes});
  sim::Random random(1);
  for (uint32_t i = 0; i < 1000; ++i) {
    const ObjectId name = object(std::to_string(random.below(8)));
    submit(Batch(kPg).write(name, random.below(2 * kMiB), pattern(i, 16 * kKiB)));
    if (i % 4 == 0) store_->sync();
  }
  EXPECT_GT(metric("journal_write_bytes"), 4 * kMinLogBytes);
  EXPECT_GT(metric("throttle_nanoseconds"), 0);
}

TEST_P(Journal, FullStoreClonesAnObjectThatIsInTheJournal) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  for (uint32_t i = 0; i < 16; ++i)
    submit(Batch(kPg).write(a_, i * 64 * kKiB, pattern(i, 64 * kKiB)));
  for (uint32_t i = 0; store_->usage().available_bytes >= 512 * kKiB; ++i) {
    submit(Batch(kPg).write(b_, i * 128 * kKiB, pattern(100 + i, 128 * kKiB)));
  }
  ASSERT_EQ(metric("replay_regions"), 0);
  EXPECT_EQ(try_submit(Batch(kPg).clone(a_, c_)), 0);
}

TEST_P(Journal, ReplaySparesTheNewOwnerOfABlock) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = kMinLogBytes});
  submit(Batch(kPg).write(a_, 0, pattern(1, 4 * kMiB)));
  settle();
  submit(Batch(kPg).write(a_, kMiB, pattern(2, 32 * kKiB)));
  store_->sync();
  submit(Batch(kPg).remove(a_));
  // Only with the blocks of `a_` can all of this fit.
  uint32_t count = 0;
  for (; store_->usage().available_bytes >= 128 * kKiB; ++count) {
    submit(Batch(kPg).write(b_, count * 128 * kKiB, pattern(10 + count, 128 * kKiB)));
    store_->sync();
  }
  power_cycle();
  store_->drain_journal();
  store_->drop_caches();
  EXPECT_EQ(size(b_), count * 128 * kKiB);
}

TEST_P(Journal, OneThatStaysFullIsAnAlertUntilItIsDrained) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 4 * kMiB});
  for (uint32_t i = 0; i < 2000 && metric("journal_fill_percent") < 92; ++i) {
    submit(Batch(kPg).write(a_, i * 32 * kKiB, pattern(i, 16 * kKiB)));
    store_->sync();
  }
  EXPECT_EQ(store_->alerts().count("TANDEM_JOURNAL_FULL"), 0);
  options_.clock->sleep(std::chrono::minutes(6));
  EXPECT_EQ(store_->alerts().count("TANDEM_JOURNAL_FULL"), 1);
  store_->drain_journal();
  EXPECT_EQ(store_->alerts().count("TANDEM_JOURNAL_FULL"), 0);
}

}  // namespace
}  // namespace tandem::contract

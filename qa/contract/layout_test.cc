// Where data lies on an HDD: large writes, thin objects, strays and their cleaning.
#include <numeric>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

constexpr uint64_t kRbdObjectBytes = 4 * kMiB;

class Layout : public Contract {
 protected:
  static ObjectId numbered(uint64_t number) { return object(std::to_string(number)); }

  void write(const ObjectId& name, uint64_t offset, uint64_t length) {
    submit(Batch(kPg)
               .touch(name)
               .set_alloc_hint(name, kRbdObjectBytes, kRbdObjectBytes)
               .write(name, offset, pattern(++writes_, length)));
  }

  void write_any_block(const ObjectId& name) {
    write(name, random_.below(kRbdObjectBytes / kBlockBytes) * kBlockBytes, kBlockBytes);
  }

  // Replay comes only when the journal is three quarters full, as under a load that outruns it.
  void overwrite_in_a_hurry(uint64_t objects, uint64_t blocks) {
    for (uint64_t i = 0; i < blocks; ++i) {
      write_any_block(numbered(random_.below(objects)));
      if (i % 16 == 0) store_->sync();
      while (i % 16 == 0 && metric("journal_fill_percent") > 75) store_->step(Step::replay);
    }
  }

  void idle(std::chrono::minutes time = std::chrono::minutes(1)) {
    store_->sync();
    options_.clock->sleep(time);
    while (store_->step(Step::replay)) store_->sync();
    settle();
  }

  size_t requests_to_read(const ObjectId& name) {
    store_->drop_caches();
    return requests_of(data_device(), false, [&] { read(name); }).size();
  }

  sim::Random random_{1};
  uint32_t writes_ = 0;
};

INSTANTIATE_TEST_SUITE_P(, Layout, shape_named("hdd_journal"), testing::PrintToStringParamName());

TEST_P(Layout, WriteOfAMebibyteDoesNotWaitForTheDiskAndAStreamPassesTheJournal) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 80 * kMiB});
  write(a_, 0, kRbdObjectBytes);
  settle();
  EXPECT_EQ(metric("journal_writes"), 0);
  data_device().reset_counts();
  write(a_, 1000, 128 * kKiB);
  write(a_, 2 * kMiB, kMiB);
  store_->sync();
  EXPECT_EQ(data_device().counts().requests(), 0);
  EXPECT_EQ(metric("journal_large_writes"), 2);
  idle();
  EXPECT_EQ(requests_to_read(a_), 1);
}

TEST_P(Layout, WholeObjectsDoNotWaitForTheDiskUntilTheJournalFillsUp) {
  start_over({.data_bytes = 256 * kMiB, .log_bytes = 264 * kMiB});
  const std::string bytes = pattern(1, kRbdObjectBytes);
  submit(Batch(kPg).write(a_, 0, {.pieces = {bytes}}, kAdviseSequential));
  store_->sync();
  EXPECT_EQ(metric("journal_writes"), 0);

  data_device().reset_counts();
  uint64_t count = 0;
  for (; metric("journal_fill_percent") < 45; ++count) {
    write(numbered(count % 2), 0, kRbdObjectBytes);
    write(numbered(2 + count), 0, 1);
    store_->sync();
  }
  EXPECT_EQ(data_device().counts().requests(), 0);
  write_any_block(b_);
  write(c_, 0, kRbdObjectBytes);
  store_->sync();
  EXPECT_EQ(metric("journal_large_writes"), count);
  EXPECT_EQ(data_device().counts().write_bytes, kRbdObjectBytes);
}

TEST_P(Layout, LargeWritePassesAJournalThatIsNearlyFull) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 16 * kMiB});
  for (uint64_t i = 0; metric("journal_fill_percent") < 91; ++i) {
    write(numbered(i / 32), i % 32 * 128 * kKiB, 128 * kKiB);
    store_->sync();
  }
  write_any_block(a_);
  const uint64_t direct = metric("commit_data_write_bytes");
  write(b_, 0, 128 * kKiB);
  store_->sync();
  EXPECT_EQ(metric("commit_data_write_bytes"), direct + 128 * kKiB);
}

TEST_P(Layout, ThinObjectsArePackedAndLeaveRoomForWholeOnes) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 8 * kMiB});
  for (uint64_t i = 0; i < 500; ++i) write_any_block(numbered(i));
  store_->sync();
  const std::vector<ByteRange> writes = requests_of(data_device(), true, [&] { settle(); });
  EXPECT_LE(writes.back().end() - writes.front().offset, 500 * kBlockBytes);

  // Each is filled in a random order, over several sweeps.
  for (uint64_t i = 0; i < 20; ++i) {
    std::vector<uint64_t> pieces(64);
    std::iota(pieces.begin(), pieces.end(), 0);
    random_.shuffle(pieces);
    for (size_t n = 0; n < pieces.size(); ++n) {
      write(numbered(i), pieces[n] * 64 * kKiB, 64 * kKiB);
      if (n % 10 == 0) settle();
    }
  }
  idle();
  for (uint64_t i = 0; i < 20; ++i) EXPECT_EQ(requests_to_read(numbered(i)), 1) << i;
}

TEST_P(Layout, HurriedReplayWritesStraysTogetherAndTheCleanerBringsThemHome) {
  constexpr uint64_t kObjects = 40;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = kMinLogBytes});
  for (uint64_t i = 0; i < kObjects; ++i) write(numbered(i), 0, kRbdObjectBytes);
  settle();
  const std::vector<ByteRange> writes =
      requests_of(data_device(), true, [&] { overwrite_in_a_hurry(kObjects, 700); });
  size_t seeks = 0;
  for (size_t i = 1; i < writes.size(); ++i) seeks += writes[i].offset != writes[i - 1].end();
  EXPECT_GT(metric("replay_hurried_regions"), kObjects / 2);
  EXPECT_LT(seeks, metric("replay_moved_bytes") / kBlockBytes / 4);

  // The list of strays outlives a crash, and a rename.
  submit(Batch(kPg).rename(numbered(0), a_).remove(numbered(1)));
  store_->sync();
  power_cycle();
  idle();
  EXPECT_GT(metric("cleaned_regions"), 0);
  EXPECT_EQ(metric("stray_pieces"), 0);
  EXPECT_EQ(requests_to_read(a_), 1);
  for (uint64_t i = 2; i < kObjects; ++i) EXPECT_EQ(requests_to_read(numbered(i)), 1) << i;
}

TEST_P(Layout, RegionThatIsDirtyAllOverIsVisitedInAHurryButNotInARush) {
  constexpr uint64_t kObjects = 12;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 8 * kMiB});
  for (uint64_t i = 0; i < kObjects; ++i) write(numbered(i), 0, kRbdObjectBytes);
  const auto hurried_at = [&](uint64_t percent) {
    settle();
    for (uint64_t i = 0; metric("journal_fill_percent") < percent; ++i) {
      write_any_block(numbered(i % kObjects));
      if (i % 16 == 0) store_->sync();
    }
    store_->sync();
    EXPECT_TRUE(store_->step(Step::replay));
    return metric("replay_hurried_regions");
  };
  EXPECT_EQ(hurried_at(61), 0);
  EXPECT_GT(hurried_at(66), 0);
}

TEST_P(Layout, LastingLoadLeavesAnObjectABoundedNumberOfPieces) {
  constexpr uint64_t kObjects = 40;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = kMinLogBytes});
  for (uint64_t i = 0; i < kObjects; ++i) write(numbered(i), 0, kRbdObjectBytes);
  overwrite_in_a_hurry(kObjects, 12'000);
  EXPECT_GT(metric("cleaned_regions"), kObjects);
  EXPECT_LT(metric("stray_pieces"), 12 * kObjects);
  for (uint64_t i = 0; i < kObjects; ++i) EXPECT_LE(requests_to_read(numbered(i)), 17) << i;
}

TEST_P(Layout, CleaningThatAShortSweepOwesWaitsForItsEnd) {
  constexpr uint64_t kObjects = 40;
  options_.memory_bytes = 8 * kMiB;  // So a sweep has several batches.
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 4 * kMiB});
  for (uint64_t i = 0; i < kObjects; ++i) write(numbered(i), 0, kRbdObjectBytes);
  settle();
  for (int sweep = 0; sweep < 8; ++sweep) {
    for (uint64_t i = 0; metric("journal_fill_percent") < 70; ++i) {
      write_any_block(numbered(i % kObjects));
      if (i % 16 == 0) store_->sync();
    }
    store_->sync();
    const uint64_t cleaned = metric("cleaned_regions");
    while (metric("journal_fill_percent") >= 50) ASSERT_TRUE(store_->step(Step::replay));
    EXPECT_EQ(metric("cleaned_regions"), cleaned) << sweep;
    while (store_->step(Step::replay)) store_->sync();
  }
  EXPECT_LT(metric("stray_pieces"), 5 * kObjects);
}

TEST_P(Layout, ObjectIsWholeAgainOnceItsSnapshotIsTrimmed) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 8 * kMiB});
  write(a_, 0, kRbdObjectBytes);
  submit(Batch(kPg).clone(a_, c_));
  for (int i = 0; i < 400; ++i) {
    write_any_block(a_);
    if (i % 4 == 0) settle();
  }
  idle();
  EXPECT_EQ(requests_to_read(c_), 1);
  EXPECT_GT(requests_to_read(a_), 1);
  EXPECT_LT(store_->usage().pools.allocated_bytes, kRbdObjectBytes + 400 * kBlockBytes);

  submit(Batch(kPg).remove(c_));
  settle();
  idle(std::chrono::minutes(11));
  EXPECT_EQ(requests_to_read(a_), 1);
}

TEST_P(Layout, PackedIndexIsReadRenamedClonedAndReplayed) {
  options_.memory_bytes = 4 * kMiB;
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 32 * kMiB});
  for (uint64_t i = 0; i < 3000; ++i) write_any_block(numbered(i));
  store_->step(Step::checkpoint);
  EXPECT_EQ(metric("replay_regions"), 0);
  EXPECT_GT(metric("journal_packed_regions"), 2900);
  EXPECT_LT(metric("journal_index_bytes"), 3000 * 30);

  submit(Batch(kPg).rename(numbered(5), a_).clone(numbered(6), b_).remove(numbered(7)));
  write_any_block(numbered(8));
  store_->sync();
  power_cycle();
  settle();
  EXPECT_EQ(metric("replay_regions"), 3000);
  EXPECT_EQ(metric("journal_index_bytes"), 0);
}

TEST_P(Scattered, SmallWriteToAWholeObjectReadsNoBlockMap) {
  options_.memory_bytes = 64 * kMiB;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 4 * kMiB});
  // The block maps of these take more than RocksDB reads at a time.
  for (uint32_t i = 0; i < 100; ++i) {
    submit(Batch(kPg).write(object(std::to_string(i)), 0, pattern(i, kRbdObjectBytes)));
  }
  store_->compact();
  remount();
  const auto reads_for = [&](const Batch& batch) {
    store_->drop_caches();
    EXPECT_TRUE(exists(object("7")));
    return requests_of(data_device(), false, [&] { submit(batch); }).size();
  };
  EXPECT_EQ(reads_for(Batch(kPg).write(object("7"), 5000, "small")), 0);
  EXPECT_GT(reads_for(Batch(kPg).zero(object("7"), 0, kBlockBytes)), 0);
}

}  // namespace
}  // namespace tandem::contract

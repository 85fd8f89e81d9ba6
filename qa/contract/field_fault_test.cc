// Faults that operators of other stores have met. Those of a full store are in space_test.cc.
#include <gmock/gmock.h>

#include "qa/contract/fixture.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

ObjectId numbered_object(uint32_t number) {
  return object(std::to_string(number), static_cast<uint32_t>(sim::Random(number).next()));
}

TEST_P(JournalDevice, MetadataSpillsWithAWarningAndComesBack) {
  start_over({.data_bytes = 128 * kMiB, .log_bytes = 4 * kMiB});
  // The journal device leaves 11 to 13 MiB to the metadata.
  constexpr uint32_t kEntries = 1000;
  submit(Batch(kPg).touch(a_));
  for (uint32_t i = 0; i < kEntries; ++i) {
    submit(Batch(kPg).set_omap(a_, std::to_string(i), pattern(i, 16 * kKiB)));
  }
  settle();
  EXPECT_TRUE(store_->alerts().contains("TANDEM_METADATA_SPILLED"));
  power_cycle();
  EXPECT_TRUE(store_->alerts().contains("TANDEM_METADATA_SPILLED"));

  for (uint32_t i = 0; i < kEntries; i += 2) submit(Batch(kPg).remove_omap(a_, std::to_string(i)));
  settle();
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
  EXPECT_EQ(metric("metadata_spilled_bytes"), 0);
}

TEST_P(Contract, ListingFromTheStartDoesNotSlowDownAsObjectsAreRemoved) {
  constexpr uint32_t kObjects = 15'000;
  constexpr uint32_t kPage = 30;
  options_.memory_bytes = 16 * kMiB;  // So that most tombstones reach RocksDB.
  remount();
  for (uint32_t i = 0; i < kObjects; ++i) submit(Batch(kPg).touch(numbered_object(i)));
  settle();

  uint64_t most_skipped = 0;
  for (uint32_t removed = 0; removed < kObjects; removed += kPage) {
    const uint64_t before = metric("tombstones_skipped");
    const std::vector<ObjectId> page = store_->list(kPg, {}, {}, kPage).value().objects;
    ASSERT_EQ(page.size(), kPage);
    most_skipped = std::max(most_skipped, metric("tombstones_skipped") - before);
    Batch batch(kPg);
    for (const ObjectId& name : page) batch.remove(name);
    submit(batch);
  }
  EXPECT_GT(most_skipped, 0);
  EXPECT_LE(most_skipped, 4 * kPage);
}

TEST_P(Contract, MountReadsNoMoreForTenTimesTheObjects) {
  std::vector<uint64_t> read_bytes;
  for (const uint32_t objects : {2'000, 20'000}) {
    start_over({.data_bytes = 512 * kMiB, .log_bytes = kMinLogBytes});
    for (uint32_t i = 0; i < objects; ++i) {
      const ObjectId name = numbered_object(i);
      submit(Batch(kPg).write(name, 0, pattern(i, 100)).set_attr(name, "_", pattern(i, 256)));
      if (i % 500 == 0) store_->drain_journal();
    }
    settle();
    store_->compact();  // RocksDB reads the end of each table that it has not merged yet.
    cut_power();
    for (const auto& device : devices_) dynamic_cast<sim::SimDevice&>(*device).reset_counts();
    store_ = Store::mount(devices_, options_);
    uint64_t& sum = read_bytes.emplace_back();
    for (const auto& device : devices_) {
      sum += dynamic_cast<sim::SimDevice&>(*device).counts().read_bytes;
    }
  }
  const uint64_t read_ahead = GetParam().journaled && !GetParam().journal_device ? kMiB : 0;
  EXPECT_LT(read_bytes[1], read_bytes[0] * 3 / 2 + read_ahead);
}

TEST_P(JournalDevice, BlankedOrMissingJournalIsNamedWithTheWayOut) {
  cut_power();
  erase_labels(log_device());
  const std::string message = refusal_to_mount(devices_);
  EXPECT_THAT(message, testing::HasSubstr("journal should be a journal device of data"));
  EXPECT_THAT(message, testing::HasSubstr("let Ceph refill it"));
  EXPECT_THAT(refusal_to_mount({devices_.front()}), testing::HasSubstr("is missing"));
}

TEST_P(JournalDevice, DevicesAreKnownByTheirLabels) {
  submit(Batch(kPg).write(a_, 0, "data"));
  store_->sync();
  cut_power();
  const Devices other = another_store();
  Devices mixed = devices_;
  mixed.back() = other.back();
  EXPECT_THAT(refusal_to_mount(mixed),
              testing::HasSubstr("other journal belongs to another store"));
  store_ = Store::mount({devices_.rbegin(), devices_.rend()}, options_);
  EXPECT_EQ(read(a_), "data");
}

TEST_P(Journal, ReplaySparesMetadataThatTookAFreedBlock) {
  start_over({.data_bytes = 24 * kMiB, .log_bytes = 4 * kMiB});
  uint32_t count = 0;
  for (; store_->usage().available_bytes >= kMiB; ++count) {
    submit(Batch(kPg).write(a_, count * kMiB, pattern(count, kMiB)));
  }
  settle();
  for (uint32_t i = 0; i < count; ++i) submit(Batch(kPg).write(a_, i * kMiB, pattern(i, 8192)));
  store_->step(Step::checkpoint);
  submit(Batch(kPg).remove(a_).touch(b_));

  // More than was free before, on the journal device too.
  const uint32_t entries = GetParam().journal_device ? 750 : 300;
  for (uint32_t i = 0; i < entries; ++i) {
    submit(Batch(kPg).set_omap(b_, std::to_string(i), pattern(i, 16 * kKiB)));
  }
  store_->sync();
  power_cycle();
  settle();
  store_->drop_caches();
  EXPECT_EQ(store_->omap_scan(b_, "", SIZE_MAX).value().size(), entries);
}

TEST_P(Journal, CleaningKeepsUpWithOneLiveBlockInEachStretchOfTheLog) {
  start_over({.data_bytes = 64 * kMiB, .log_bytes = kMinLogBytes});
  constexpr uint32_t kRounds = 300;
  for (uint32_t i = 0; i < kRounds; ++i) {
    submit(Batch(kPg).write(numbered_object(i), 0, pattern(i, kBlockBytes)));
    submit(Batch(kPg).write(a_, 0, pattern(kRounds + i, 60 * kKiB)));
    store_->sync();
    store_->step(Step::replay);
    ASSERT_LT(metric("journal_bytes"), kMinLogBytes * 85 / 100);
  }
  EXPECT_LT(metric("replay_write_bytes"), metric("journal_write_bytes") / 4);
}

}  // namespace
}  // namespace tandem::contract

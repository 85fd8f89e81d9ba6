// Scattered logs, and the overflow of a journal.
#include <gmock/gmock.h>

#include "objectstore/device/label.h"
#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

constexpr uint64_t kLargeBytes = 128 * kKiB;

uint64_t distance_between(uint64_t a, uint64_t b) { return std::max(a, b) - std::min(a, b); }

// Each takes a zone of its own, so together they reach across the disk.
Batch spread_object(uint32_t number) {
  const ObjectId name = object(std::to_string(number));
  Batch batch(kPg);
  batch.touch(name).set_alloc_hint(name, 4 * kMiB, 0).write(name, 0, pattern(number, kLargeBytes));
  return batch;
}

TEST_P(Scattered, SmallWriteIsOneRequestNearTheLastLargeRead) {
  for (uint32_t i = 0; i < 100; ++i) submit(spread_object(i));
  settle();
  const uint64_t group_bytes = identify(data_device())->scatter.group_bytes;
  for (const uint32_t i : {90, 5, 47}) {
    const auto reads = requests_of(data_device(), false, [&] { read(object(std::to_string(i))); });
    const auto commit = [&] {
      submit(Batch(kPg).write(a_, 0, pattern(i, kBlockBytes)).set_omap(a_, "key", "value"));
      store_->sync();
    };
    commit();  // This one may have to mark the log.
    const auto writes = requests_of(data_device(), true, commit);
    ASSERT_EQ(writes.size(), 1);
    EXPECT_LE(distance_between(writes[0].offset, reads.back().end()), group_bytes * 6 / 10);
  }
}

TEST_P(Scattered, CommitOfALargeWriteIsNearItsData) {
  const uint64_t group_bytes = identify(data_device())->scatter.group_bytes;
  for (uint32_t i = 0; i < 50; ++i) {
    submit(spread_object(i));
    auto writes = requests_of(data_device(), true, [&] { store_->sync(); });
    std::erase_if(writes, [](ByteRange write) { return write.offset < kHeadBytes; });
    EXPECT_LE(distance_between(writes.front().offset, writes.back().offset), group_bytes);
  }
}

TEST_P(Scattered, DataInTheLogsIsReadFromMemoryOnceWrittenOrRead) {
  submit(Batch(kPg).write(a_, 0, "object map"));
  store_->sync();
  const auto reads = [&] {
    return requests_of(data_device(), false, [&] { EXPECT_EQ(read(a_), "object map"); }).size();
  };
  EXPECT_EQ(reads(), 0);
  store_->drop_caches();
  EXPECT_EQ(reads(), 1);
  EXPECT_EQ(reads(), 0);
}

TEST_P(Scattered, NearlyFullLogsAreReplayedInAPause) {
  for (uint32_t i = 0; metric("journal_bytes") < metric("log_capacity_bytes") / 10 * 7; ++i) {
    submit(Batch(kPg).write(a_, i % 100 * kBlockBytes, pattern(i, kBlockBytes)));
    if (i % 16 == 0) store_->sync();
  }
  submit(Batch(kPg).touch(a_));
  EXPECT_FALSE(store_->step(Step::replay));
  options_.clock->sleep(std::chrono::milliseconds(200));
  EXPECT_TRUE(store_->step(Step::replay));
}

TEST_P(Scattered, SweepBesideALoneWriterRestsAndStillEndsInTime) {
  constexpr uint64_t kObjects = 64;
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 16 * kMiB});
  Clock& clock = *options_.clock;
  machine_->set_hook([&](const IoRequest&) {
    clock.sleep(std::chrono::milliseconds(4));
    return sim::Fault{};
  });
  sim::Random random(1);
  uint64_t fullest = 0;
  bool replayed = false;
  for (uint32_t i = 0; metric("journal_write_bytes") < metric("log_capacity_bytes"); ++i) {
    submit(Batch(kPg).write(object(std::to_string(random.below(kObjects))),
                            random.below(256) * kBlockBytes, pattern(i, kBlockBytes)));
    store_->sync();
    const uint64_t fill = metric("journal_fill_percent");
    fullest = std::max(fullest, fill);
    // Below that fill a step is the cleaner's.
    const bool must_rest = std::exchange(replayed, store_->step(Step::replay) && fill >= 50);
    ASSERT_FALSE(must_rest && replayed) << "at a fill of " << fill;
  }
  machine_->set_hook({});
  EXPECT_GT(metric("replay_regions"), kObjects);
  EXPECT_LT(fullest, 97);
}

TEST_P(Scattered, CrowdedLogIsSwappedWithAColdOneAndTakesWritesAgain) {
  uint32_t count = 0;
  const auto commit = [&] {
    submit(Batch(kPg).write(a_, count * kBlockBytes, pattern(count, kBlockBytes)));
    ++count;
    return requests_of(data_device(), true, [&] { store_->sync(); }).back().offset;
  };
  const Scatter scatter = identify(data_device())->scatter;
  const uint64_t hot = commit();
  store_->step(Step::checkpoint);
  EXPECT_FALSE(store_->step(Step::swap_logs));
  while (distance_between(commit(), hot) < scatter.log_bytes) {
  }
  store_->step(Step::checkpoint);
  EXPECT_TRUE(store_->step(Step::swap_logs));

  // Enough to overwrite what was there.
  for (uint64_t bytes = 0; bytes < scatter.log_bytes * 3 / 4; bytes += 2 * kBlockBytes) {
    EXPECT_LT(distance_between(commit(), hot), scatter.log_bytes);
  }
  EXPECT_EQ(metric("replay_writes"), 0);
}

TEST_P(Scattered, RecoveryReadsOnlyTheMarkedLogsAndAllIfTheTreeIsLost) {
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 128 * kMiB});
  submit(Batch(kPg).write(a_, 0, "data"));
  store_->sync();
  power_cycle();
  EXPECT_GT(metric("scattered_logs"), 500);
  EXPECT_EQ(metric("recovery_logs"), 16);
  remount();
  EXPECT_EQ(metric("recovery_logs"), 0);

  submit(Batch(kPg).write(b_, 0, "more"));
  store_->sync();
  cut_power();
  for (const uint64_t offset : kBitTreePlace.offsets) data_device().flip_bit(offset + 45);
  check_and_mount();
  EXPECT_EQ(metric("recovery_logs"), metric("scattered_logs"));
  power_cycle();
  EXPECT_EQ(metric("recovery_logs"), 0);
}

TEST_P(Scattered, ScatteredWorkloadMarksABoundedNumberOfLogs) {
  start_over({.data_bytes = 512 * kMiB, .log_bytes = 128 * kMiB});
  for (uint32_t i = 0; i < 90; ++i) {
    submit(spread_object(i));
    store_->sync();
  }
  ASSERT_EQ(metric("checkpoints"), 1);
  power_cycle();
  EXPECT_EQ(metric("recovery_logs"), 256);
}

TEST_P(Scattered, LostEpochIsNoticedFromAnEpochInAnotherLog) {
  for (uint32_t i = 0; i < 100; ++i) submit(spread_object(i));
  settle();
  ByteRange first;
  for (const char* name : {"90", "5"}) {
    read(object(name));
    submit(Batch(kPg).write(a_, 0, name));
    const ByteRange epoch = requests_of(data_device(), true, [&] { store_->sync(); }).back();
    if (first.length == 0) first = epoch;
  }
  cut_power();
  data_device().poke(first.offset, zeros(first.length));
  EXPECT_THAT(refusal_to_mount(devices_), testing::HasSubstr("is damaged: epoch"));
}

TEST_P(Overflow, AppendsMoveToTheNextJournalThenToTheHddAndComeBack) {
  start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB});
  std::vector<std::string> turns;
  uint32_t count = 0;
  const auto commit = [&] {
    submit(Batch(kPg).write(a_, count * 16 * kKiB, pattern(count, 16 * kKiB)));
    ++count;
    machine_->set_hook([&](const IoRequest& request) {
      const std::string name = request.device->name();
      if (request.offset >= kHeadBytes && (turns.empty() || turns.back() != name))
        turns.push_back(name);
      return sim::Fault{};
    });
    store_->sync();
    machine_->set_hook({});
  };
  while (metric("scattered_epochs") < 20) commit();
  EXPECT_EQ(metric("overflowing"), 1);
  EXPECT_EQ(metric("replay_writes"), 0);
  power_cycle();
  compare();

  while (store_->step(Step::replay)) store_->sync();
  store_->step(Step::checkpoint);
  commit();
  EXPECT_EQ(metric("overflowing"), 0);
  EXPECT_THAT(turns, testing::IsSupersetOf({"journal", "second journal", "data"}));
  EXPECT_EQ(turns[1], "second journal");
  EXPECT_EQ(turns.back(), "journal");
}

TEST_P(Overflow, EveryJournalDeviceIsNeeded) {
  cut_power();
  EXPECT_THAT(refusal_to_mount({devices_.front(), devices_.back()}),
              testing::HasSubstr("is missing (1 of 2 attached)"));
}

}  // namespace
}  // namespace tandem::contract

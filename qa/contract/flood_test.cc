// Large writes that come faster than replay moves them.
#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kDiskBytes = kGiB;
constexpr uint64_t kObjects = 16;
constexpr uint64_t kObjectBytes = 4 * kMiB;
constexpr uint64_t kLargeBytes = 256 * kKiB;

// The HDD streams, and the clock follows it.
class Flooded : public Contract {
 protected:
  void SetUp() override {
    Contract::SetUp();
    start_over({.data_bytes = kDiskBytes, .log_bytes = 24 * kMiB});
    for (uint64_t i = 0; i < kObjects; ++i) write(i, 0, kObjectBytes);
    settle();
    machine_->keep_order();
    machine_->set_hook([this](const IoRequest& request) {
      if (request.device == devices_.front().get() && !request.buffer.empty()) {
        options_.clock->sleep(6ns * request.buffer.size());
        seeks_ += std::exchange(reached_, request.offset + request.buffer.size()) != request.offset;
      }
      return sim::Fault{};
    });
  }

  void TearDown() override {
    machine_->set_hook({});
    Contract::TearDown();
  }

  void write(uint64_t number, uint64_t offset, uint64_t length) {
    submit(Batch(kPg).write(object(std::to_string(number)), offset, pattern(++writes_, length)));
  }

  void write_anywhere(uint64_t length) {
    write(random_.below(kObjects), random_.below(kObjectBytes / length) * length, length);
    store_->sync();
  }

  // Replay comes so late that writers have to wait. Says whether a flood has begun.
  bool outrun_replay(uint64_t small_writes_for_each = 0) {
    const uint64_t before = metric("flood_bytes");
    for (int i = 0; i < 300 && metric("flood_bytes") == before; ++i) {
      write_anywhere(kLargeBytes);
      for (uint64_t n = 0; n < small_writes_for_each; ++n) write_anywhere(64 * kKiB);
      if (metric("journal_fill_percent") > 82) store_->step(Step::replay);
    }
    return metric("flood_bytes") > before;
  }

  sim::Random random_{1};
  uint32_t writes_ = 0;
  uint64_t reached_ = 0;
  uint64_t seeks_ = 0;
};

INSTANTIATE_TEST_SUITE_P(, Flooded, shape_named("hdd_journal"), testing::PrintToStringParamName());

TEST_P(Flooded, WritesAreAppendedOnceAndTheCleanerBringsThemHome) {
  // Replay never meets this one, so the cleaner can only learn of it from the flood.
  write(kObjects, 0, kObjectBytes);
  ASSERT_TRUE(outrun_replay());
  const uint64_t journaled = metric("journal_write_bytes");
  const uint64_t replayed = metric("replay_moved_bytes");
  seeks_ = 0;
  write(kObjects, kLargeBytes, kLargeBytes);
  for (int i = 0; i < 400; ++i) {
    write_anywhere(kLargeBytes);
    EXPECT_FALSE(store_->step(Step::replay));
  }
  EXPECT_EQ(metric("journal_write_bytes"), journaled);
  EXPECT_EQ(metric("replay_moved_bytes"), replayed);
  EXPECT_LE(seeks_, 4);

  write_anywhere(kBlockBytes);
  EXPECT_EQ(metric("journal_write_bytes"), journaled + kBlockBytes);

  machine_->set_hook({});
  power_cycle();
  options_.clock->sleep(1min);
  while (store_->step(Step::replay)) store_->sync();
  for (uint64_t i = 0; i <= kObjects; ++i) {
    store_->drop_caches();
    EXPECT_EQ(requests_of(data_device(), false, [&] { read(object(std::to_string(i))); }).size(),
              1);
  }
}

TEST_P(Flooded, ObjectThatIsOverwrittenWholeGetsAHomeAtOnce) {
  ASSERT_TRUE(outrun_replay());
  const auto place_in_zone = [&] {
    store_->sync();
    const auto writes = requests_of(data_device(), true, [&] {
      write(0, 0, kObjectBytes);
      store_->sync();
    });
    EXPECT_EQ(writes.size(), 1);
    return writes.at(0).offset % kObjectBytes;
  };
  const uint64_t first = place_in_zone();
  write_anywhere(kLargeBytes);
  const uint64_t flooded = metric("flood_bytes");
  EXPECT_EQ(place_in_zone(), first);
  EXPECT_EQ(metric("flood_bytes"), flooded + kObjectBytes);
}

TEST_P(Flooded, WriterThatIsSlowerWithoutTheJournalGetsItBack) {
  ASSERT_TRUE(outrun_replay());
  const uint64_t journaled = metric("journal_write_bytes");
  for (int i = 0; i < 100 && metric("journal_write_bytes") == journaled; ++i) {
    options_.clock->sleep(10ms);
    write_anywhere(kLargeBytes);
  }
  EXPECT_GT(metric("journal_write_bytes"), journaled);
  EXPECT_FALSE(outrun_replay());
  options_.clock->sleep(20s);
  EXPECT_TRUE(outrun_replay());
}

TEST_P(Flooded, ItEndsBeforeItHasUsedUpTheEmptyZones) {
  ASSERT_TRUE(outrun_replay());
  const uint64_t journaled = metric("journal_write_bytes");
  // Each zone keeps a piece that is never overwritten.
  for (uint64_t i = 0; metric("journal_write_bytes") == journaled; ++i) {
    ASSERT_LT(metric("flood_bytes"), kDiskBytes / 4 * 3);
    if (i % 8 == 0) write(kObjects + i, kLargeBytes, kLargeBytes);
    write_anywhere(kLargeBytes);
    store_->step(Step::replay);
  }
  EXPECT_GT(metric("flood_bytes"), kDiskBytes / 4);
  EXPECT_FALSE(outrun_replay());
}

TEST_P(Flooded, ManySmallWritesInOneTransactionAreNone) {
  for (int i = 0; i < 300; ++i) {
    Batch batch(kPg);
    const ObjectId name = object(std::to_string(random_.below(kObjects)));
    const uint64_t start = random_.below(kObjectBytes / kLargeBytes) * kLargeBytes;
    for (uint64_t offset = 0; offset < kLargeBytes; offset += 64 * kKiB) {
      batch.write(name, start + offset, pattern(++writes_, 64 * kKiB));
    }
    submit(batch);
    store_->sync();
    if (metric("journal_fill_percent") <= 82) continue;
    // A flood would have replay stop at 80%.
    while (metric("journal_fill_percent") > 70) ASSERT_TRUE(store_->step(Step::replay));
  }
  EXPECT_GT(metric("throttle_nanoseconds"), 0);
}

TEST_P(Flooded, SmallWritesAreNotMadeToWaitBehindIt) {
  EXPECT_FALSE(outrun_replay(1));
  EXPECT_GT(metric("throttle_nanoseconds"), 0);
}

}  // namespace
}  // namespace tandem::contract

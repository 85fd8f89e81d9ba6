// What only a store with an SSD cache can meet.
#include <gmock/gmock.h>

#include <future>

#include "kv/base/crc32c.h"
#include "objectstore/check.h"
#include "objectstore/engine/core.h"
#include "objectstore/settings.h"
#include "qa/contract/cache_fixture.h"
#include "qa/model/compare.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

using testing::HasSubstr;

INSTANTIATE_TEST_SUITE_P(, Cached, shapes_with(&model::Shape::cached),
                         testing::PrintToStringParamName());

TEST_P(Cached, WriteHitChangesNeitherTheMappingNorTheHdd) {
  warm(0, 100);
  EXPECT_EQ(hdd_reads([&] { warm(0, 100); }), 0);
  dirty(0, 100);
  const uint64_t images = metric("cache_tree_writes");
  EXPECT_THAT(requests_of(data_device(), true, [&] { dirty(0, 100); }), testing::IsEmpty());
  EXPECT_EQ(metric("cache_tree_writes"), images);
  EXPECT_EQ(metric("cache_write_hits"), 200);
  EXPECT_EQ(metric("cache_promotions"), 100);
  EXPECT_EQ(blocks("cache_dirty_bytes"), 100);
}

TEST_P(Cached, CrashKeepsItWarmAndWritesBackOnlyWhatIsMarked) {
  warm(0, 500);
  dirty(100, 10);
  power_cycle();
  EXPECT_EQ(metric("cache_recovered_blocks"), 10);
  EXPECT_EQ(hdd_reads([&] { warm(0, 500); }), 0);
  EXPECT_EQ(metric("cache_written_back_blocks"), 10);
  power_cycle();
  EXPECT_EQ(metric("cache_recovered_blocks"), 0);
}

TEST_P(Cached, CleanStopKeepsExactlyWhichAreDirty) {
  options_.cache_tree_share.reset();
  remount();
  warm(0, 50);
  dirty(0, 5);
  remount();
  EXPECT_EQ(metric("cache_recovered_blocks"), 5);
  dirty(5, 5);
  power_cycle();
  EXPECT_EQ(metric("cache_recovered_blocks"), 50);
}

TEST_P(Cached, BackupCachesWritesAlthoughCephSaysTheyAreNotNeeded) {
  const std::string data = pattern(2, kBlockBytes);
  submit(Batch(kPg).as_backup().write(a_, kMiB, {{data}}, kAdviseDontNeed));
  store_->drain_journal();
  EXPECT_EQ(blocks("cache_dirty_bytes"), 1);
}

TEST_P(Cached, OldVersionWithTheSameChecksumIsNotTakenForADirtyBlock) {
  const auto ending_in_its_checksum = [](uint32_t seed) {
    std::string page = pattern(seed, kBlockBytes - 4);
    Encoder(page).u32(crc32c(page));
    return page;
  };
  const std::string newer = ending_in_its_checksum(3);
  ASSERT_EQ(crc32c(ending_in_its_checksum(2)), crc32c(newer));
  submit(Batch(kPg).write(a_, 0, ending_in_its_checksum(2)));
  settle();
  submit(Batch(kPg).write(a_, 0, newer));
  store_->drain_journal();
  spoil_on(false, newer);
  store_->drop_caches();
  EXPECT_THROW(read(a_, 0, 1), Error);
  cut_power();
  store_ = Store::mount(devices_, options_);
  EXPECT_THROW(read(a_, 0, 1), Error);
  dirty(0, 1);
}

TEST_P(Cached, RepairOfTheSpaceMapKeepsDirtyBlocks) {
  dirty(0, 5);
  cut_power();
  {
    Core core(devices_, options_);
    core.start_writing();
    core.database.apply([] {
      kv::Batch batch;
      batch.erase(keys::numbered(keys::kSpacePage, 0));
      return batch;
    }());
    core.log.checkpoint(nullptr);
  }
  const CheckReport report = check(devices_, {.deep = true, .repair = true});
  EXPECT_THAT(report.findings, testing::Not(testing::IsEmpty()));
  EXPECT_EQ(report.unrepaired(), 0);
  check_and_mount();
}

TEST_P(Cached, WithoutTrackingEveryCachedBlockCountsAsDirty) {
  options_.cache_tree_share.reset();
  remount();
  warm(0, 50);
  dirty(0, 5);
  options_.cache_tree_share = 0.01;
  power_cycle();
  EXPECT_EQ(metric("cache_recovered_blocks"), 50);
}

TEST_P(Cached, StreamsScrubAndBackfillGoPastIt) {
  for (const Advice advice : {kAdviseSequential, kAdviseDontNeed, kAdviseNoCache}) {
    warm(0, 10, advice);
    dirty(0, 10, advice);
  }
  read(a_);
  for (uint64_t offset = 0; offset < kMiB; offset += kBlockBytes) {
    submit(Batch(kPg).write(a_, offset, pattern(++writes_, kBlockBytes)));
  }
  store_->drain_journal();
  store_->step(Step::cache);
  EXPECT_EQ(metric("cache_promotions"), 0);

  for (uint64_t offset = 0; offset < 4 * kMiB; offset += kBlockBytes) read(a_, offset, kBlockBytes);
  store_->step(Step::cache);
  EXPECT_EQ(metric("cache_promotions"), 32);  // Until it was seen to be a stream.
}

TEST_P(Cached, DeepScrubChecksTheHddAndHasItRewritten) {
  warm(0, 2);
  spoil_on(true, image_);
  EXPECT_EQ(hdd_reads([&] { warm(0, 2); }), 0);
  warm(0, 2, kAdviseBypassCache);
  EXPECT_EQ(metric("repaired_blocks"), 1);
  settle();
  EXPECT_EQ(hdd_reads([&] { warm(0, 2, kAdviseBypassCache); }), 2);
  EXPECT_EQ(metric("repaired_blocks"), 1);
}

TEST_P(Cached, BadCleanBlockIsReadAgainAndABadDirtyOneGivesEio) {
  warm(0, 1);
  spoil_on(false, image_);
  EXPECT_GT(hdd_reads([&] { warm(0, 1); }), 0);
  EXPECT_EQ(hdd_reads([&] { warm(0, 1); }), 0);

  dirty(0, 1);
  spoil_on(false, pattern(writes_, kBlockBytes));
  store_->drop_caches();
  EXPECT_THAT([&] { read(a_, 0, 1); }, testing::ThrowsMessage<Error>(HasSubstr("in the cache")));
  settle();
  EXPECT_THROW(read(a_, 0, 1), Error);
  dirty(0, 1);
}

TEST_P(Cached, WriteBackSweepsInAddressOrderAndSpeedsUpWithTheDirt) {
  // Each request takes a millisecond of the HDD's time.
  const auto blocks_in_a_second = [&] {
    std::vector<uint64_t> offsets;
    machine_->keep_order();
    machine_->set_hook([&](const IoRequest& request) {
      if (request.device == &data_device() && request.kind == IoKind::write) {
        offsets.push_back(request.offset);
        options_.clock->sleep(std::chrono::milliseconds(1));
      }
      return sim::Fault{};
    });
    for (const auto end = options_.clock->now() + std::chrono::seconds(1);
         options_.clock->now() < end;) {
      if (!store_->step(Step::cache)) options_.clock->sleep(std::chrono::milliseconds(10));
    }
    machine_->set_hook({});
    EXPECT_TRUE(std::ranges::is_sorted(offsets));
    return offsets.size();
  };
  const uint64_t slots = blocks("cache_capacity_bytes");
  std::vector<uint64_t> rates;
  for (const uint64_t percent : {20, 40, 70}) {
    settle();
    for (uint64_t i = 0; i < slots * percent / 100; ++i) {
      submit(Batch(kPg).write(a_, 2 * i * kBlockBytes, pattern(++writes_, kBlockBytes)));
    }
    store_->drain_journal();
    rates.push_back(blocks_in_a_second());
  }
  EXPECT_EQ(rates[0], 0);
  EXPECT_GT(rates[1], 0);
  EXPECT_GT(rates[2], 2 * rates[1]);
}

TEST_P(Cached, ModesChangeWhileItRunsAndAreKept) {
  warm(0, 20);
  dirty(0, 10);
  store_->set_cache_mode(CacheMode::writethrough);
  EXPECT_EQ(requests_of(data_device(), true, [&] { dirty(10, 20); }).size(), 20);
  EXPECT_EQ(blocks("cache_dirty_bytes"), 10);
  EXPECT_EQ(hdd_reads([&] { warm(0, 30); }), 0);
  EXPECT_EQ(blocks("cache_dirty_bytes"), 0);

  store_->set_cache_mode(CacheMode::passthrough);
  EXPECT_EQ(hdd_reads([&] { warm(0, 40); }), 40);
  dirty(0, 5);
  EXPECT_EQ(blocks("cache_used_bytes"), 25);
  EXPECT_EQ(settings_of(identify(data_device()).value_or(DeviceIdentity{}))["cache_mode"],
            "passthrough");
}

TEST_P(Cached, BlockThatChangesBeforeItsPromotionIsNotCached) {
  read(a_, 0, kBlockBytes);
  read(a_, kMiB, kBlockBytes);
  dirty(0, 1, kAdviseSequential);
  submit(Batch(kPg).zero(a_, kMiB, kBlockBytes));
  store_->step(Step::cache);
  EXPECT_EQ(blocks("cache_used_bytes"), 0);
}

TEST_P(Cached, ThreadsReadAndWriteFarMoreThanItHolds) {
  constexpr uint64_t kBlocks = 1024;
  options_ = {.listener = &recorder_, .memory_bytes = 16 * kMiB};
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 2 * kMiB});
  const auto work = [&](const ObjectId& name, uint32_t seed) {
    std::string content = pattern(seed, kBlocks * kBlockBytes);
    store_->submit(Batch(kPg).write(name, 0, content).transaction());
    sim::Random random(seed);
    for (int i = 0; i < 3000 && !HasFailure(); ++i) {
      const std::string data =
          pattern(random.next(), random.one_of({1, 1, 1, 2, 20}) * kBlockBytes);
      const uint64_t offset = random.below(kBlocks - 20) * kBlockBytes;
      store_->submit(Batch(kPg).write(name, offset, data).transaction());
      content.replace(offset, data.size(), data);
      const uint64_t at = random.below(kBlocks) * kBlockBytes;
      EXPECT_TRUE(read(name, at, 8 * kKiB) == content.substr(at, 8 * kKiB));
      if (i % 100 == 0) store_->set_cache_mode(static_cast<CacheMode>(random.below(5) % 3));
    }
    return content;
  };
  auto other = std::async(std::launch::async, work, a_, 1);
  model_.apply(Batch(kPg).write(b_, 0, work(b_, 2)).write(a_, 0, other.get()).transaction());
  EXPECT_GT(metric("cache_evictions"), 0);
}

}  // namespace
}  // namespace tandem::contract

// Changing the settings and the memory of a running store.
#include <gmock/gmock.h>

#include "objectstore/settings.h"
#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

TEST_P(Contract, MemoryShrinksAndGrows) {
  constexpr uint64_t kBytes = 12 * kMiB;
  submit(Batch(kPg).write(a_, 0, pattern(1, kBytes)));
  settle();
  const auto cached_after_reading = [&](uint64_t memory_bytes) {
    store_->set_memory(memory_bytes);
    // Backwards, since a stream would go past the caches.
    for (uint64_t end = kBytes; end > 0; end -= 64 * kKiB) read(a_, end - 64 * kKiB, 64 * kKiB);
    return metric("block_cache_bytes");
  };
  EXPECT_GE(cached_after_reading(256 * kMiB), kBytes);
  EXPECT_LT(cached_after_reading(16 * kMiB), 4 * kMiB);
  EXPECT_GE(cached_after_reading(256 * kMiB), kBytes);
}

TEST_P(Journal, LessMemoryHoldsNoWriterUntilTheIndexHasShrunk) {
  constexpr uint64_t kObjects = 2000;
  for (uint64_t i = 0; i < kObjects; ++i)
    submit(Batch(kPg).write(object(std::to_string(i)), 0, "x"));
  ASSERT_EQ(metric("journal_regions"), kObjects);
  const uint64_t memory_bytes = metric("journal_index_bytes") / 4;
  store_->set_memory(memory_bytes);
  submit(Batch(kPg).write(a_, 0, "x"));
  EXPECT_GT(metric("journal_regions"), kObjects);
  while (store_->step(Step::replay)) {
  }
  EXPECT_LT(metric("journal_index_bytes"), memory_bytes);
}

TEST_P(Journal, SettingTakesEffectAtOnceAndIsKept) {
  store_->change_settings({{"replay_after_idle", "never"}});
  submit(Batch(kPg).write(a_, 0, "data"));
  options_.clock->sleep(std::chrono::hours(1));
  store_->step(Step::replay);
  EXPECT_EQ(metric("journal_regions"), 1);
  store_->change_settings({{"replay_after_idle", "1min"}});
  store_->step(Step::replay);
  EXPECT_EQ(metric("journal_regions"), 0);
  EXPECT_EQ(settings_of(*identify(data_device())).at("replay_after_idle"), "1min");
}

TEST_P(Journal, OneWrongSettingChangesNone) {
  EXPECT_THAT([&] { store_->change_settings({{"early_ack", "on"}, {"replay_window", "noon"}}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("replay_window")));
  submit(Batch(kPg).write(a_, 0, "data").as_backup(), Recorder::completion(1));
  EXPECT_EQ(metric("early_acks"), 0);
  EXPECT_EQ(settings_of(*identify(data_device())).at("early_ack"), "off");

  store_->sync();
  store_->change_settings({{"early_ack", "on"}});
  submit(Batch(kPg).write(a_, 0, "more").as_backup(), Recorder::completion(2));
  EXPECT_EQ(metric("early_acks"), 1);
}

}  // namespace
}  // namespace tandem::contract

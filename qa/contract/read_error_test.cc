// Read errors that pass cost nothing, and what is really lost is announced.
#include <gmock/gmock.h>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::IsEmpty;

class ReadErrors : public Contract {
 protected:
  void SetUp() override {
    options_.logger = [this](Severity, std::string_view line) { log_.append(line) += '\n'; };
    Contract::SetUp();
    start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB});
    submit(Batch(kPg).write(a_, 0, old_));
    settle();
  }

  // Reads of the sectors that hold the start of these bytes fail for so long.
  void fail_reads(std::string_view bytes, Clock::Duration time) {
    const auto places = find(bytes.substr(0, 16));
    ASSERT_THAT(places, testing::Not(IsEmpty()));
    store_->drop_caches();
    const Clock::Duration end = options_.clock->now() + time;
    machine_->set_hook([places, end, this](const IoRequest& request) {
      const bool hit = std::ranges::any_of(places, [&](const auto& place) {
        return request.device == place.first && request.offset <= place.second &&
               place.second < request.offset + request.buffer.size();
      });
      const bool fails = hit && request.kind == IoKind::read && options_.clock->now() < end;
      return sim::Fault{fails ? sim::Fault::Kind::error : sim::Fault::Kind::none};
    });
  }
  void idle_for(Clock::Duration time) {
    for (const auto end = options_.clock->now() + time; options_.clock->now() < end;) {
      if (!store_->step(Step::replay)) options_.clock->sleep(1s);
    }
  }
  void expect_loss_until_a_repair() {
    EXPECT_THAT(log_, HasSubstr("the block at offset 0 of " + to_string(a_) + " is lost"));
    machine_->set_hook({});
    EXPECT_THROW(read(a_, 0, 1), Error);
    store_->sync();
    cut_power();
    store_ = Store::mount(devices_, options_);
    EXPECT_THAT(store_->alerts()["TANDEM_DATA_LOST"], HasSubstr(to_string(a_)));
    submit(Batch(kPg).rename(a_, c_));
    EXPECT_THAT(store_->alerts()["TANDEM_DATA_LOST"], HasSubstr(to_string(c_)));
    submit(Batch(kPg).write(c_, 0, old_));
    EXPECT_THAT(store_->alerts(), IsEmpty());
  }

  const std::string old_ = pattern(1, kMiB);
  const std::string new_ = pattern(2, kBlockBytes);
  std::string log_;
};

class ReplayErrors : public ReadErrors {};

INSTANTIATE_TEST_SUITE_P(, ReadErrors, shapes_with(std::not_fn(&model::Shape::parity)),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, ReplayErrors, shapes_with(&model::Shape::journaled),
                         testing::PrintToStringParamName());

TEST_P(ReplayErrors, UnreadableJournalDataIsTriedAgain) {
  submit(Batch(kPg).write(a_, 0, new_).write(b_, 0, pattern(3, kBlockBytes)));
  store_->step(Step::checkpoint);
  fail_reads(new_, 40s);
  idle_for(20s);
  EXPECT_EQ(metric("journal_regions"), 1);
  store_->drain_journal();
  EXPECT_EQ(metric("journal_regions"), 0);
  EXPECT_TRUE(read(a_, 0, kBlockBytes) == new_);
  EXPECT_THAT(store_->alerts(), IsEmpty());
}

TEST_P(ReplayErrors, UnreadableBlockUnderASmallWriteIsTriedAgain) {
  submit(Batch(kPg).write(a_, 100, "part"));
  fail_reads(old_, 40s);
  store_->drain_journal();
  EXPECT_EQ(read(a_, 100, 4), "part");
}

TEST_P(ReplayErrors, CloneOnAFullStoreWaitsForTheReplayOfItsSource) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  for (uint32_t i = 0; i < 16; ++i) {
    submit(Batch(kPg).write(a_, i * 64 * kKiB, pattern(10 + i, 64 * kKiB)));
  }
  for (uint32_t i = 0; store_->usage().available_bytes >= 512 * kKiB; ++i) {
    submit(Batch(kPg).write(b_, i * 128 * kKiB, pattern(100 + i, 128 * kKiB)));
  }
  store_->step(Step::checkpoint);
  fail_reads(pattern(10, kBlockBytes), 40s);
  EXPECT_EQ(try_submit(Batch(kPg).clone(a_, c_)), 0);
  EXPECT_GT(metric("read_retries"), 0);
}

TEST_P(ReplayErrors, WritersWaitOutAnErrorThatHoldsUpTheLog) {
  submit(Batch(kPg).write(a_, 0, new_));
  store_->step(Step::checkpoint);
  fail_reads(new_, 50s);
  for (uint32_t i = 0; i < 300; ++i) submit(Batch(kPg).write(b_, 0, pattern(10 + i, 60 * kKiB)));
  EXPECT_TRUE(read(a_, 0, kBlockBytes) == new_);
}

TEST_P(ReplayErrors, ShortErrorsFarApartDoNotAddUp) {
  submit(Batch(kPg).write(a_, 0, new_));
  store_->step(Step::checkpoint);
  fail_reads(new_, 55s);
  idle_for(50s);
  options_.clock->sleep(5h);
  fail_reads(new_, 50s);
  for (uint32_t i = 0; i < 300; ++i) submit(Batch(kPg).write(b_, 0, pattern(10 + i, 60 * kKiB)));
  EXPECT_TRUE(read(a_, 0, kBlockBytes) == new_);
}

TEST_P(ReplayErrors, LastingErrorCostsItsBlockOnlyOnceTheRoomIsNeeded) {
  submit(Batch(kPg).write(a_, 0, new_));
  store_->step(Step::checkpoint);
  fail_reads(new_, 1000h);
  idle_for(1h);
  EXPECT_THAT(store_->alerts(),
              testing::ElementsAre(testing::Pair("TANDEM_READ_ERRORS", HasSubstr(to_string(a_)))));
  EXPECT_THAT([&] { store_->drain_journal(); },
              testing::ThrowsMessage<Error>(HasSubstr("is unreadable")));
  for (uint32_t i = 0; i < 300; ++i) submit(Batch(kPg).write(b_, 0, pattern(10 + i, 60 * kKiB)));
  expect_loss_until_a_repair();
}

TEST_P(ReadErrors, LargeWriteWaitsForItsUnreadableEdge) {
  fail_reads(old_, 40s);
  submit(Batch(kPg).write(a_, 100, pattern(3, 200 * kKiB)));
  EXPECT_TRUE(read(a_, 0, 100) == old_.substr(0, 100));
}

TEST_P(ReadErrors, MisalignedCopyWaitsForItsUnreadableSource) {
  fail_reads(old_, 40s);
  submit(Batch(kPg).clone_range(a_, b_, 0, 200 * kKiB, 1));
  EXPECT_TRUE(read(b_, 1, 100) == old_.substr(0, 100));
}

TEST_P(ReadErrors, EdgeThatStaysUnreadableIsLoggedAndRaisesTheAlert) {
  fail_reads(old_, 1000h);
  submit(Batch(kPg).write(a_, 100, pattern(3, 200 * kKiB)));
  expect_loss_until_a_repair();
}

TEST_P(ReadErrors, DamagedEdgeDoesSoAtOnce) {
  spoil(old_);
  store_->drop_caches();
  const Clock::Duration before = options_.clock->now();
  submit(Batch(kPg).write(a_, 100, pattern(3, 200 * kKiB)));
  EXPECT_LT(options_.clock->now() - before, 1s);
  expect_loss_until_a_repair();
}

}  // namespace
}  // namespace tandem::contract

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

using Acknowledged = std::vector<uint64_t>;

Batch backup_write(const ObjectId& name, uint64_t bytes = kBlockBytes) {
  return std::move(Batch(kPg).write(name, 0, pattern(1, bytes)).as_backup());
}

TEST_P(Contract, EarlyAcknowledgementIsOffByDefault) {
  submit(backup_write(a_), Recorder::completion(1));
  EXPECT_EQ(recorder_.numbers(), Acknowledged{});
}

TEST_P(Contract, EarlyAcknowledgementIsForAnHddAndCanLoseTheTail) {
  cut_power();
  options_.early_ack = true;
  if (!GetParam().journaled) {
    EXPECT_EQ(refusal_to_mount(devices_), "early acknowledgement is for class hdd only");
    return;
  }
  check_and_mount();
  submit(backup_write(a_), Recorder::completion(1));
  store_->sync();
  store_->submit(backup_write(b_).transaction(), Recorder::completion(2));
  EXPECT_EQ(recorder_.numbers(), (Acknowledged{1, 2}));
  power_cycle();
  EXPECT_EQ(list(kPg), std::vector{a_});
}

TEST_P(Journal, OnlyABackupsDataWritesAreAcknowledgedEarly) {
  options_.early_ack = true;
  remount();
  submit(Batch(kMeta).make_collection(0));
  std::vector<Batch> batches;
  batches.push_back(std::move(Batch(kPg).write(a_, 0, "as the primary")));
  batches.push_back(std::move(Batch(kPg).set_omap(a_, "peering", "state").as_backup()));
  batches.push_back(std::move(Batch(kMeta).write({.name = "osdmap"}, 0, "map").as_backup()));
  batches.push_back(std::move(backup_write(a_).set_bits(0)));
  for (const Batch& batch : batches) {
    store_->sync();
    const size_t before = recorder_.numbers().size();
    submit(batch, Recorder::completion(0));
    // Nor does a later one overtake it.
    submit(backup_write(b_), Recorder::completion(0));
    EXPECT_EQ(recorder_.numbers().size(), before) << model::describe(batch.transaction());
  }
}

TEST_P(Journal, AtTheBoundInBytesWritersWait) {
  options_.early_ack = true;
  options_.early_ack_bytes = 25 * kKiB;
  remount();
  submit(backup_write(a_, 10 * kKiB), Recorder::completion(1));
  store_->step(Step::seal);
  for (uint64_t i = 2; i <= 4; ++i) submit(backup_write(a_, 10 * kKiB), Recorder::completion(i));
  EXPECT_EQ(recorder_.numbers(), (Acknowledged{1, 2}));
  store_->step(Step::commit_oldest);
  EXPECT_EQ(recorder_.numbers(), (Acknowledged{1, 2, 3}));
}

TEST_P(Journal, AtTheBoundInTimeWritersWait) {
  options_.early_ack = true;
  remount();
  submit(backup_write(a_), Recorder::completion(1));
  options_.clock->sleep(options_.early_ack_time);
  submit(backup_write(b_), Recorder::completion(2));
  EXPECT_EQ(recorder_.numbers(), Acknowledged{1});
  store_->sync();
  submit(backup_write(c_), Recorder::completion(3));
  EXPECT_EQ(recorder_.numbers(), (Acknowledged{1, 2, 3}));
}

}  // namespace
}  // namespace tandem::contract

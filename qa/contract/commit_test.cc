#include "qa/contract/fixture.h"
#include "qa/model/compare.h"

namespace tandem::contract {
namespace {

using Numbers = std::vector<uint64_t>;

TEST_P(Contract, ReadableAtOnceAndCompletedOnlyWhenDurable) {
  submit(Batch(kPg).write(a_, 0, "data").set_omap(a_, "k", "v"), Recorder::completion(1));
  compare();
  EXPECT_EQ(recorder_.numbers(), Numbers{});
  ASSERT_TRUE(store_->step(Step::commit_oldest));
  EXPECT_EQ(recorder_.numbers(), Numbers{1});
  power_cycle();
  EXPECT_EQ(read(a_), "data");
}

TEST_P(Contract, CompletionsKeepTheirOrderWhenEpochsDoNot) {
  if (GetParam().shingled && !GetParam().journal_device)
    GTEST_SKIP() << "its epochs keep their order";
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)), Recorder::completion(1));
  submit(Batch(kPg), Recorder::completion(2));
  ASSERT_TRUE(store_->step(Step::seal));
  submit(Batch(kPg).write(b_, 0, "later"), Recorder::completion(3));
  ASSERT_TRUE(store_->step(Step::seal));
  ASSERT_TRUE(store_->step(Step::commit_newest));
  EXPECT_EQ(recorder_.numbers(), Numbers{});
  ASSERT_TRUE(store_->step(Step::commit_oldest));
  EXPECT_EQ(recorder_.numbers(), (Numbers{1, 2, 3}));
}

TEST_P(Contract, EpochAfterAMissingOneNeverComesBack) {
  if (GetParam().shingled && !GetParam().journal_device)
    GTEST_SKIP() << "its epochs keep their order";
  store_->submit(Batch(kPg).write(a_, 0, "never written").transaction());
  store_->step(Step::seal);
  store_->submit(Batch(kPg).write(b_, 0, "written too early").transaction());
  store_->step(Step::seal);
  store_->step(Step::commit_newest);
  power_cycle();
  EXPECT_TRUE(list(kPg).empty());
  // This fills the gap exactly.
  submit(Batch(kPg).write(c_, 0, "fills the gap"));
  store_->sync();
  power_cycle();
  EXPECT_FALSE(exists(b_));
}

TEST_P(Contract, TransactionWithoutOpsCompletes) {
  submit(Batch(kPg), Recorder::completion(1));
  store_->sync();
  EXPECT_EQ(recorder_.numbers(), Numbers{1});
}

TEST_P(Contract, UnmountCommitsEverything) {
  submit(Batch(kPg).write(a_, 0, "data"), Recorder::completion(1));
  remount();
  EXPECT_EQ(recorder_.numbers(), Numbers{1});
  EXPECT_EQ(read(a_), "data");
}

TEST_P(Contract, RefusedTransactionChangesNothing) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 200'000)).set_omap(a_, "k", "v"));
  settle();
  const SpaceUsage before = store_->usage();
  Batch batch(kPg);
  batch.clone(a_, b_).write(a_, 5, pattern(2, kMiB)).write(b_, 9, "small").clear_omap(a_);
  batch.rename(b_, c_).remove(a_).in({.pool = 2}).make_collection(0).set_attr(a_, "x", "y");
  EXPECT_THROW(store_->submit(batch.transaction(), Recorder::completion(1)), Error);
  store_->sync();
  EXPECT_EQ(recorder_.numbers(), Numbers{});
  EXPECT_EQ(store_->usage().available_bytes, before.available_bytes);
  EXPECT_EQ(store_->usage().pools.allocated_bytes, before.pools.allocated_bytes);
}

TEST_P(Contract, EpochCostsOneFlushOfEachDeviceAtMost) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kBlockBytes)).write(b_, 0, pattern(2, kMiB)));
  std::map<const Device*, int> flushes;
  machine_->set_hook([&](const IoRequest& request) {
    if (request.kind == IoKind::flush) ++flushes[request.device];
    return sim::Fault{};
  });
  store_->sync();
  machine_->set_hook({});
  // The data and the log are then in two bands, and neither is written through.
  const bool twice = data_device().host_managed() != nullptr && !GetParam().journal_device;
  for (const auto& [device, count] : flushes) EXPECT_EQ(count, twice ? 2 : 1) << device->name();
  power_cycle();
  EXPECT_EQ(size(b_), kMiB);
}

TEST_P(Contract, FailedWriteStopsAllCommits) {
  const model::Model before = model_;
  submit(Batch(kPg).write(a_, 0, "data"), Recorder::completion(1));
  machine_->set_hook([](const IoRequest&) { return sim::Fault{sim::Fault::Kind::error}; });
  EXPECT_THROW(store_->sync(), Error);
  machine_->set_hook({});
  EXPECT_THROW(store_->sync(), Error);
  EXPECT_EQ(recorder_.numbers(), Numbers{});
  EXPECT_EQ(recorder_.failures().size(), 1);
  power_cycle();
  model::Comparison(*store_, exists(a_) ? model_ : before).whole_store();
  store_.reset();
}

TEST_P(Contract, ReadOnlyMountRecoversAndWritesNothing) {
  submit(Batch(kPg).write(a_, 0, "small").write(b_, 0, pattern(1, kMiB)));
  store_->sync();
  store_.reset();
  int writes = 0;
  machine_->set_hook([&](const IoRequest& request) {
    writes += request.kind == IoKind::write || request.kind == IoKind::write_through;
    return sim::Fault{};
  });
  options_.read_only = true;
  check_and_mount();
  compare();
  EXPECT_EQ(try_submit(Batch(kPg).touch(c_)), EROFS);
  store_->unmount();
  store_.reset();
  machine_->set_hook({});
  EXPECT_EQ(writes, 0);
  options_.read_only = false;
  check_and_mount();
}

}  // namespace
}  // namespace tandem::contract

// Omaps that are too large to remove or to copy in one transaction.
#include <fmt/core.h>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

constexpr int kManyKeys = 5000;

Batch many_keys(const ObjectId& name) {
  Batch batch(kPg);
  batch.touch(name).set_omap_header(name, "header");
  for (int i = 0; i < kManyKeys; ++i) batch.set_omap(name, fmt::format("{:08}", i), pattern(i, 40));
  return batch;
}

TEST_P(Contract, LargeOmapIsRemovedInASmallCommitAndErasedLater) {
  submit(many_keys(a_));
  settle();
  const uint64_t omap_bytes = store_->usage().pools.omap_bytes;
  const uint64_t before = metric("write_buffer_bytes");
  submit(Batch(kPg).remove(a_).touch(a_).set_omap(a_, "new", "value"));
  EXPECT_LT(metric("write_buffer_bytes") - before, 4 * kKiB);
  compare();

  EXPECT_TRUE(store_->step(Step::reap));
  power_cycle();
  int steps = 0;
  while (store_->step(Step::reap)) ++steps;
  EXPECT_EQ(steps, 4);
  store_->compact();
  EXPECT_LT(store_->usage().pools.omap_bytes, omap_bytes / 10);
}

TEST_P(Contract, LargeOmapIsClearedAndFilledAgain) {
  submit(many_keys(a_));
  submit(Batch(kPg).set_omap(a_, "gone", "too").clear_omap(a_).set_omap(a_, "00000007", "new"));
  compare();
  while (store_->step(Step::reap)) {
  }
  submit(Batch(kPg).rename(a_, b_));
}

TEST_P(Contract, LargeOmapIsClonedWithTheChangesOfTheSameTransaction) {
  submit(many_keys(a_));
  submit(Batch(kPg)
             .remove_omap(a_, "00000003")
             .set_omap(a_, "more", "x")
             .clone(a_, b_)
             .clone(b_, c_)
             .set_omap(b_, "own", "y"));
  EXPECT_FALSE(store_->step(Step::reap));
}

TEST_P(Contract, OmapThatOutlastsCheckpointsIsClonedBesideAWrite) {
  submit(many_keys(a_));
  store_->set_memory(4 * kMiB);
  const uint64_t before = metric("checkpoints");
  submit(Batch(kPg).clone(a_, b_).write(a_, 0, pattern(1, kBlockBytes)));
  EXPECT_GT(metric("checkpoints"), before);
  EXPECT_FALSE(store_->step(Step::reap));
}

TEST_P(Contract, LargeOmapGoesToTheCloneOfAnObjectThatIsRemoved) {
  submit(many_keys(a_));
  settle();
  const uint64_t before = metric("write_buffer_bytes");
  submit(Batch(kPg)
             .set_omap(a_, "last", "x")
             .clone(a_, b_)
             .set_omap(b_, "own", "y")
             .remove(a_)
             .touch(a_)
             .set_omap(a_, "new", "z"));
  EXPECT_LT(metric("write_buffer_bytes") - before, 4 * kKiB);
  EXPECT_FALSE(store_->step(Step::reap));
}

TEST_P(Contract, CopyOfARefusedCloneIsErased) {
  submit(many_keys(a_));
  EXPECT_EQ(try_submit(Batch(kPg).clone(a_, b_).set_attr(c_, "no", "object")), ENOENT);
  store_->sync();
  power_cycle();
  EXPECT_TRUE(store_->step(Step::reap));
  while (store_->step(Step::reap)) {
  }
}

}  // namespace
}  // namespace tandem::contract

// A cache whose blocks go bad, and one whose device fails or is gone.
#include <gmock/gmock.h>

#include "objectstore/engine/core.h"
#include "objectstore/refit.h"
#include "qa/contract/cache_fixture.h"

namespace tandem::contract {
namespace {

using testing::HasSubstr;

class CacheLoss : public Cached {
 protected:
  Devices without_the_cache() const {
    Devices rest = devices_;
    std::erase_if(rest, [](const auto& device) { return device->name() == "cache"; });
    return rest;
  }
  void fail_the_cache(bool reads_too) {
    machine_->set_hook([reads_too](const IoRequest& request) {
      const bool fails =
          request.device->name() == "cache" && (reads_too || request.kind != IoKind::read);
      return sim::Fault{fails ? sim::Fault::Kind::error : sim::Fault::Kind::none};
    });
  }
  void expect_to_serve_without_it() {
    EXPECT_THAT(store_->alerts()["TANDEM_CACHE_FAILED"], HasSubstr("tandem detach --cache"));
    compare();
    dirty(0, 30);
    compare();
  }
};

// For a cache on a device of its own.
class SpareCache : public CacheLoss {};

INSTANTIATE_TEST_SUITE_P(, CacheLoss, shapes_with(&model::Shape::cached),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, SpareCache, shape_named("hdd_journal_cache"),
                         testing::PrintToStringParamName());

TEST_P(CacheLoss, WriteBackSparesTheGoodCopyOfABlockThatIsOnlyPresumedDirty) {
  options_.cache_tree_share.reset();
  remount();
  warm(0, 2);
  dirty(2, 1);
  cut_power();
  spoil_on(false, image_);
  store_ = Store::mount(devices_, options_);
  ASSERT_EQ(blocks("cache_dirty_bytes"), 3);
  settle();
  EXPECT_EQ(blocks("cache_dirty_bytes"), 0);
  EXPECT_TRUE(read(a_, 0, 2 * kStride) == image_.substr(0, 2 * kStride));
}

TEST_P(CacheLoss, SlotsOfFormatVersionOneAreCheckedAgainstTheirObjects) {
  options_.cache_tree_share.reset();
  remount();
  warm(0, 2);
  dirty(2, 3);
  cut_power();
  {
    Core core(devices_, options_);
    core.start_writing();
    kv::Batch batch;
    core.database.scan_prefix("V", [&](auto key, auto) { batch.erase(std::string(key)); });
    core.database.apply(batch);
    core.log.checkpoint(nullptr);
  }
  spoil_on(false, image_);
  store_ = Store::mount(devices_, options_);
  settle();
  EXPECT_EQ(metric("cache_written_back_blocks"), 4);
  EXPECT_EQ(blocks("cache_dirty_bytes"), 0);
}

TEST_P(CacheLoss, MissingCacheThatMayBeDirtyIsNamedAndNothingIsWritten) {
  dirty(0, 1);
  cut_power();
  EXPECT_THAT(refusal_to_mount(without_the_cache()),
              HasSubstr("the cache device of data is missing"));
}

TEST_P(SpareCache, FlushedOneMayBeGoneAndComesBackEmpty) {
  warm(0, 20);
  dirty(0, 10);
  settle();
  cut_power();
  store_ = Store::mount(without_the_cache(), options_);
  expect_to_serve_without_it();
  power_cycle();
  EXPECT_EQ(blocks("cache_used_bytes"), 0);
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
}

TEST_P(SpareCache, WritethroughOneMayBeUnreadableAtAnyTime) {
  store_->set_cache_mode(CacheMode::writethrough);
  dirty(0, 10);
  cut_power();
  fail_the_cache(true);
  store_ = Store::mount(devices_, options_);
  expect_to_serve_without_it();
  machine_->set_hook({});
}

TEST_P(SpareCache, OneThatDiesInUseStopsNothing) {
  warm(0, 20);
  fail_the_cache(true);
  dirty(10, 20);
  expect_to_serve_without_it();
  machine_->set_hook({});
}

TEST_P(SpareCache, OneThatTakesNoMoreWritesGivesUpItsDirtyBlocks) {
  dirty(0, 50);
  fail_the_cache(false);
  dirty(40, 20);
  cut_power();
  store_ = Store::mount(devices_, options_);
  EXPECT_THAT(store_->alerts()["TANDEM_CACHE_FAILED"], HasSubstr("Keep the OSD running"));
  settle();
  expect_to_serve_without_it();
  cut_power();
  devices_ = without_the_cache();
  check_and_mount();
}

TEST_P(SpareCache, OneThatIsGoneCanBeReplaced) {
  warm(0, 20);
  store_->sync();
  cut_power();
  devices_ = without_the_cache();
  const auto fresh = machine_->add_device("new cache", kMinDeviceBytes);
  const auto journal = machine_->add_device("new journal", 4 * kMinDeviceBytes);
  refit(devices_, {.journals = {journal}, .cache = fresh}, options_);
  devices_ = {devices_.front(), journal, fresh};
  check_and_mount();
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
}

}  // namespace
}  // namespace tandem::contract

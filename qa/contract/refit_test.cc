// Changing a store's devices, and discarding what they no longer need to hold.
#include "objectstore/refit.h"

#include <gmock/gmock.h>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

class Refitting : public Contract {
 protected:
  // Leaves data at home, in the journal and in any cache, and no store.
  void start_small() {
    start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB});
    submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)).set_omap(a_, "key", "value"));
    submit(Batch(kPg).write(a_, 8 * kKiB, pattern(2, kBlockBytes)));
    store_->drain_journal();
    submit(Batch(kPg).write(b_, 100, pattern(3, 9000)));
    store_->sync();
    cut_power();
  }

  // Cuts the power at later and later requests of `change`, until one run gets through.
  void interrupt_at_each_stage(const std::function<void()>& prepare,
                               const std::function<void()>& change) {
    int cuts = 0;
    for (int at = 1; !HasFailure(); at += 1 + at / 12, ++cuts) {
      SCOPED_TRACE(at);
      start_small();
      prepare();
      const bool got_through = !cut_at_request(at, change);
      for (const auto& device : std::exchange(blanks_, {})) {
        if (is_labelled(*device)) devices_.push_back(device);
      }
      check_and_mount();
      submit(Batch(kPg).write(c_, 0, pattern(4, 5000)));
      compare();
      if (got_through) break;
    }
    EXPECT_GT(cuts, 10);
  }

  // Returns whether `change` came to that write or flush. The power is cut either way.
  bool cut_at_request(int at, const std::function<void()>& change) {
    int left = at;
    machine_->set_hook([&](const IoRequest& request) {
      const bool cut = request.kind != IoKind::read && --left == 0;
      return sim::Fault{cut ? sim::Fault::Kind::power_cut : sim::Fault::Kind::none};
    });
    try {
      change();
    } catch (const Error& error) {
      EXPECT_LE(left, 0) << error.what();
    }
    machine_->set_hook({});
    cut_power();
    return left <= 0;
  }

  static bool is_labelled(Device& device) {
    try {
      return identify(device).has_value();
    } catch (const Error&) {
      return false;
    }
  }
  std::shared_ptr<Device> blank(const char* name) {
    return blanks_.emplace_back(machine_->add_device(name, 32 * kMiB));
  }
  std::string shape() { return shape_name(identify(data_device()).value_or(DeviceIdentity{})); }

  Devices blanks_;
};

class RefittingHdd : public Refitting {};
class Discard : public Contract {};

INSTANTIATE_TEST_SUITE_P(, Refitting, shapes_with([](const model::Shape&) { return true; }),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, RefittingHdd, shapes_with(&model::Shape::journaled),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, Discard, shapes_with(std::not_fn(&model::Shape::journaled)),
                         testing::PrintToStringParamName());

TEST_P(RefittingHdd, NewJournalAndCacheSurviveAPowerCutAtAnyStage) {
  FormatOptions wanted{.log_bytes = 4 * kMiB};
  if (GetParam().name == std::string_view("hdd_one_log")) {
    start_small();
    EXPECT_THROW(refit(devices_, {.journals = {blank("new journal")}}, options_), Error);
    return check_and_mount();
  }
  interrupt_at_each_stage(
      [&] {
        wanted.journals = {blank("new journal")};
        wanted.cache = blank("new cache");
      },
      [&] { refit(devices_, wanted, options_); });
  EXPECT_THAT(shape(), testing::EndsWith("+journal+cache"));
}

TEST_P(RefittingHdd, DetachedDevicesAreNotNeededAnyMore) {
  start_small();
  if (!GetParam().journal_device) GTEST_SKIP() << "this shape has only its HDDs";
  if (identify(data_device()).value_or(DeviceIdentity{}).scatter.log_bytes == 0) {
    EXPECT_THROW(refit(devices_, {}, options_), Error);
    return check_and_mount();
  }
  interrupt_at_each_stage([] {}, [&] { refit(devices_, {}, options_); });
  store_->sync();
  cut_power();
  std::erase_if(devices_, [](const auto& device) { return !device->name().starts_with("data"); });
  check_and_mount();
}

TEST_P(Refitting, GrowthSurvivesAPowerCutAndGivesUsableSpace) {
  interrupt_at_each_stage(
      [&] {
        for (const auto& device : devices_) dynamic_cast<sim::SimDevice&>(*device).grow(64 * kMiB);
      },
      [&] { grow(devices_, options_); });
  for (uint32_t i = 0; i < 80; ++i) {
    submit(Batch(kPg).write(object(std::to_string(i)), 0, pattern(i, kMiB)));
  }
  store_->unmount();
  cut_power();
  EXPECT_EQ(grow(devices_, options_), 0);
  check_and_mount();
}

TEST_P(Refitting, LargerPhysicalSectorsAreAdoptedOnceTheLogIsEmpty) {
  start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB}, 512);
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)).write(b_, 100, pattern(2, 9000)));
  store_->sync();
  cut_power();
  for (const auto& one : devices_) dynamic_cast<sim::SimDevice&>(*one).claim_physical_sectors(4096);
  check_and_mount();
  compare();
  EXPECT_EQ(store_->alerts().contains("TANDEM_SECTORS_GREW"), GetParam().journaled);
  cut_power();
  for (int at = 1; cut_at_request(at, [&] { grow(devices_, options_); });) ++at;
  check_and_mount();
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
  const auto commit = [&] {
    submit(Batch(kPg).write(c_, 0, "small"));
    store_->sync();
  };
  for (const ByteRange& write : requests_of(log_device(), true, commit)) {
    EXPECT_EQ((write.offset | write.length) % kBlockBytes, 0);
  }
}

TEST_P(Discard, ReachesFreedSpaceOnlyAndKeepsToItsRate) {
  const auto discard_for = [&](std::chrono::seconds time) {
    const uint64_t before = metric("discarded_bytes");
    for (const auto end = options_.clock->now() + time; options_.clock->now() < end;) {
      if (!store_->step(Step::discard)) options_.clock->sleep(std::chrono::milliseconds(20));
    }
    return metric("discarded_bytes") - before;
  };
  const std::string doomed = pattern(2, 16 * kMiB);
  submit(Batch(kPg).write(a_, 0, pattern(1, 16 * kMiB)).write(b_, 0, doomed));
  EXPECT_EQ(discard_for(std::chrono::seconds(1)), 0);

  options_.discard_rate = 32 * kMiB;
  remount();
  EXPECT_THAT(discard_for(std::chrono::seconds(4)),
              testing::AllOf(testing::Gt(96 * kMiB), testing::Lt(160 * kMiB)));
  discard_for(std::chrono::seconds(20));
  EXPECT_EQ(discard_for(std::chrono::seconds(1)), 0);

  const std::string_view middle = std::string_view(doomed).substr(8 * kMiB, 16);
  ASSERT_THAT(find(middle), testing::Not(testing::IsEmpty()));
  submit(Batch(kPg).remove(b_));
  settle();
  EXPECT_GT(discard_for(std::chrono::seconds(2)), 15 * kMiB);
  EXPECT_THAT(find(middle), testing::IsEmpty());
}

}  // namespace
}  // namespace tandem::contract

// How an array loses, takes back and replaces its members.
#include <gmock/gmock.h>

#include <future>

#include "qa/contract/array_fixture.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

sim::Machine::Hook failing(const Device& device) {
  return [&device](const IoRequest& request) {
    return sim::Fault{request.device == &device ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  };
}

TEST_P(Parity, TooManyLossesAreNamedAndNothingIsWritten) {
  cut_power();
  Devices rest(devices_.begin() + parity(), devices_.end() - 1);
  EXPECT_THAT(refusal_to_mount(rest),
              AllOf(HasSubstr("out of date: data device 1"),
                    HasSubstr(fmt::format(" and parity log {}.", parity()))));
  check_and_mount();
}

TEST_P(Parity, MemberThatWasAwayDoesNotCount) {
  restart_with(without(0));
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  store_->sync();
  cut_power();
  Devices rest = devices_;
  rest.erase(rest.begin() + 1, rest.begin() + 1 + parity());
  EXPECT_THAT(refusal_to_mount(rest), HasSubstr("data device 1 (data 1)"));
  check_and_mount();
}

TEST_P(Parity, FailingMemberGivesAWarningAndNoError) {
  machine_->set_hook(failing(member(2)));
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  store_->sync();
  EXPECT_EQ(store_->alerts()["TANDEM_ARRAY_DEGRADED"],
            fmt::format("missing or failed: data device 3 (data 3); the array can lose {} more",
                        parity() - 1));
  compare();
  machine_->set_hook({});
  EXPECT_TRUE(store_->attach(devices_[2]));
  EXPECT_FALSE(store_->attach(devices_[2]));
  EXPECT_THAT(store_->alerts()["TANDEM_ARRAY_DEGRADED"], HasSubstr("being rebuilt: data device 3"));
  rebuild();
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
}

TEST_P(Parity, ReturningMemberCatchesUpOnWhatItMissedAndIsNotReadBefore) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 64 * kMiB)));
  store_->commit_parity();
  restart_with(without(1));
  submit(Batch(kPg).write(a_, kMiB, pattern(2, 2 * kMiB)));
  restart_with(without(1));
  restart_with(devices_);
  member(1).reset_counts();
  compare();
  EXPECT_EQ(member(1).counts().reads, 0);
  rebuild();
  EXPECT_GE(metric("rebuild_bytes"), 2 * kMiB / data_chunks());
  EXPECT_LE(metric("rebuild_bytes"), 5 * kMiB / data_chunks());
  restart_with(Devices(devices_.begin() + 1, devices_.end()));
  compare();
}

TEST_P(Parity, RebuildCopiesWhatIsInUseInLargeRequestsAndResumes) {
  constexpr uint64_t kDataBytes = 240 * kMiB;
  for (const ObjectId& name : {a_, b_})
    submit(Batch(kPg).write(name, 0, pattern(1, kDataBytes / 2)));
  store_->commit_parity();
  sim::SimDevice& blank = replace(3);
  ASSERT_TRUE(store_->attach(devices_[3]));
  store_->step(Step::rebuild);
  const uint64_t percent = metric("rebuild_percent");
  store_->step(Step::rebuild);
  EXPECT_GT(metric("rebuild_percent"), percent);
  EXPECT_GT(blank.counts().write_bytes / blank.counts().writes, 256 * kKiB);

  restart_with(devices_);
  rebuild();
  const uint64_t share = kDataBytes / data_chunks();
  EXPECT_THAT(blank.counts().write_bytes, AllOf(testing::Ge(share), testing::Le(share / 20 * 21)));
  restart_with(without(0));
  compare();
}

// Neither a parity commit nor a rebuild may take a device that is away for damage.
TEST_P(Parity, OneLossTooManyStopsItUntilTheDeviceIsBack) {
  for (const bool rebuilding : {false, true}) {
    submit(Batch(kPg).write(a_, 0, pattern(1, 100 * kMiB)));
    const Devices degraded(devices_.begin() + parity(), devices_.end());
    options_.listener = nullptr;
    restart_with(degraded);
    for (uint32_t i = 0; i < 300; ++i)
      submit(Batch(kPg).write(b_, i * kBlockBytes, pattern(2 + i, kBlockBytes)));
    store_->sync();
    if (rebuilding) {
      replace(0);
      store_->attach(devices_[0]);
    }
    machine_->set_hook(failing(member(rebuilding ? 3 : devices_.size() - 1)));
    EXPECT_THAT([&] { rebuilding ? rebuild() : store_->commit_parity(); },
                ThrowsMessage<Error>(HasSubstr("The array cannot do without")));
    machine_->set_hook({});
    power_cycle();
    rebuild();
    compare();
  }
}

TEST_P(Parity, ReplacedDeviceIsNeverUsedAgain) {
  const std::shared_ptr<Device> old = devices_[0];
  const auto unused = machine_->add_device("unused", old->size_bytes());
  label_replacement(devices_, 0, *unused);
  replace(0);
  restart_with(devices_);
  rebuild();
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  for (const std::shared_ptr<Device>& stale : Devices{old, unused}) {
    EXPECT_THAT([&] { store_->attach(stale); }, ThrowsMessage<Error>(HasSubstr("been replaced")));
    Devices mixed = devices_;
    mixed[0] = stale;
    restart_with(mixed);
    EXPECT_EQ(metric("members_missing"), 1);
  }
}

TEST_P(Parity, UnfitReplacementIsRefused) {
  const auto small = machine_->add_device("small", member(0).size_bytes() / 8192 * 4096);
  EXPECT_THAT([&] { label_replacement(devices_, 0, *small); },
              ThrowsMessage<Error>(HasSubstr("small is too small")));
  EXPECT_THAT([&] { store_->attach(small); },
              ThrowsMessage<Error>(HasSubstr("no TandemStore label")));
  EXPECT_THAT([&] { store_->attach(another_store()[0]); },
              ThrowsMessage<Error>(HasSubstr("belongs to another store")));

  const auto blank = machine_->add_device("blank", member(0).size_bytes());
  label_replacement(devices_, 0, *blank);
  const Devices degraded(devices_.begin(), devices_.end() - parity());
  restart_with(degraded);
  const auto needed = ThrowsMessage<Error>(HasSubstr("the array needs data device 1"));
  EXPECT_THAT([&] { label_replacement(degraded, 0, *blank); }, needed);
  EXPECT_THAT([&] { store_->attach(blank); }, needed);
}

// A crash left the news that a member is current on that member alone.
TEST_P(Parity, HalfWrittenRosterCannotMakeAStaleMemberCurrent) {
  restart_with(without(0));
  restart_with(devices_);
  machine_->set_hook([&](const IoRequest& request) {
    const bool second_label = request.device == devices_[1].get() &&
                              request.offset == kBlockBytes &&
                              request.kind == IoKind::write_through;
    return sim::Fault{second_label ? sim::Fault::Kind::power_cut : sim::Fault::Kind::none};
  });
  const std::string label = member(1).peek(kBlockBytes, kBlockBytes);
  EXPECT_THROW(rebuild(), Error);
  machine_->set_hook({});
  cut_power();
  member(1).poke(kBlockBytes, label);
  ASSERT_TRUE(identify(member(0)).value_or(DeviceIdentity{}).membership.seats.at(0).current);

  options_.listener = nullptr;
  store_ = Store::mount(without(0), options_);
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  restart_with(devices_);
  EXPECT_EQ(metric("members_rebuilding"), 1);
  compare();
  store_.reset();
}

TEST_P(Parity, ThreadsWriteAndReadThroughALossAndItsRebuild) {
  constexpr uint64_t kBlocks = 1200;
  options_ = {.listener = &recorder_, .parity_commit_blocks = 1000};
  start_over({.data_bytes = 24 * kMiB, .log_bytes = 4 * kMiB});
  std::atomic<uint64_t> writes = 0;
  std::atomic<bool> done = false;
  const auto work = [&](const ObjectId& name, uint32_t seed) {
    std::string content = pattern(seed, kBlocks * kBlockBytes);
    store_->submit(Batch(kPg).write(name, 0, content).transaction());
    for (sim::Random random(seed); !done; ++writes) {
      const std::string data = pattern(random.next(), random.between(1, 9) * kBlockBytes);
      const uint64_t offset = random.below(kBlocks - 9) * kBlockBytes;
      store_->submit(Batch(kPg).write(name, offset, {{data}}, kAdviseDontNeed).transaction());
      content.replace(offset, data.size(), data);
      const uint64_t at = random.below(kBlocks) * kBlockBytes;
      EXPECT_TRUE(read(name, at, 40 * kKiB) == content.substr(at, 40 * kKiB));
    }
    return content;
  };
  const auto wait_until = [&](const std::function<bool()>& reached) {
    const uint64_t enough = writes + 500;
    while (recorder_.failures().empty() && (writes < enough || !reached())) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  };
  std::map<ObjectId, std::future<std::string>> workers;
  for (const ObjectId& name : {a_, b_, c_}) {
    workers[name] = std::async(std::launch::async, work, name, workers.size() + 1);
  }
  wait_until([&] { return metric("reopened_stripes") > 0; });
  for (const uint32_t seat : {1, 4}) {
    machine_->set_hook(failing(member(seat)));
    wait_until([&] { return metric("members_missing") == 1; });
    machine_->set_hook({});
    if (seat == 1) replace(seat);
    store_->attach(devices_[seat]);
    wait_until([&] { return store_->alerts().empty(); });
  }
  done = true;
  for (auto& [name, worker] : workers) {
    model_.apply(Batch(kPg).write(name, 0, worker.get()).transaction());
  }
  restart_with(without(2));
}

}  // namespace
}  // namespace tandem::contract

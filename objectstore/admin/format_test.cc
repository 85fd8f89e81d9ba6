#include "objectstore/format.h"

#include <gmock/gmock.h>

#include "kv/base/error.h"
#include "kv/base/units.h"
#include "qa/sim/machine.h"

namespace tandem {
namespace {

class Format : public testing::Test {
 protected:
  std::string refusal(const FormatOptions& options) {
    try {
      format(options);
    } catch (const Error& error) {
      EXPECT_EQ(data_->counts().writes + journal_->counts().writes, 0);
      return error.what();
    }
    return "(it was made)";
  }

  std::shared_ptr<sim::Machine> machine_ = sim::Machine::create();
  std::shared_ptr<sim::SimDevice> data_ = machine_->add_device("disk", 64 * kMiB);
  std::shared_ptr<sim::SimDevice> journal_ = machine_->add_device("flash", 32 * kMiB);
};

TEST_F(Format, RefusesBadOptionsByNameBeforeAnyWrite) {
  using testing::HasSubstr;
  EXPECT_THAT(refusal({}), HasSubstr("needs a data device"));
  EXPECT_THAT(refusal({{data_}, {journal_}, DeviceClass::ssd}), HasSubstr("for class hdd only"));
  EXPECT_THAT(refusal({{data_}, {data_}, DeviceClass::hdd}), HasSubstr("its own journal device"));
  EXPECT_THAT(refusal({{machine_->add_device("tiny", kMiB)}, {journal_}, DeviceClass::hdd}),
              HasSubstr("tiny is too small"));
  EXPECT_THAT(refusal({.data = {data_}, .log_bytes = 33 * kMiB}), HasSubstr("does not suit disk"));
  EXPECT_THAT(refusal({.data = {data_}, .log_bytes = kMiB}), HasSubstr("does not suit disk"));
}

TEST_F(Format, RefusesScatteredLogsAndSettingsThatDoNotSuit) {
  using testing::HasSubstr;
  const auto scattered = [&](uint64_t log_bytes, uint64_t group_bytes) {
    return refusal(
        {.data = {data_}, .device_class = DeviceClass::hdd, .scatter = {{log_bytes, group_bytes}}});
  };
  EXPECT_THAT(scattered(kMiB + 1, 10 * kMiB), HasSubstr("multiples of 4 KiB"));
  EXPECT_THAT(scattered(64 * kKiB, 10 * kMiB), HasSubstr("from 128 KiB"));
  EXPECT_THAT(scattered(6 * kMiB, 10 * kMiB), HasSubstr("half of its group"));
  EXPECT_THAT(scattered(kMiB, 0), HasSubstr("half of its group"));
  EXPECT_THAT(scattered(kMiB, 40 * kMiB), HasSubstr("from two to"));
  EXPECT_THAT(refusal({.data = {data_}, .scatter = {{kMiB, 10 * kMiB}}}),
              HasSubstr("class hdd only"));
  EXPECT_THAT(refusal({.data = {data_}, .device_class = DeviceClass::hdd, .log_bytes = 4 * kMiB}),
              HasSubstr("no journal to give a size"));
  EXPECT_THAT(refusal({{data_}, {journal_, journal_}, DeviceClass::hdd}), HasSubstr("given twice"));
  EXPECT_THAT(refusal({.data = {data_}, .settings = {{"early_ack", "on"}}}),
              HasSubstr("early_ack is for class hdd only"));
}

TEST_F(Format, RefusesArraysThatDoNotSuit) {
  using testing::HasSubstr;
  const auto array = [&](size_t ssds, uint32_t parity) {
    FormatOptions options{.data = {data_}, .parity = parity};
    while (options.data.size() < ssds) options.data.push_back(machine_->add_device("ssd", kGiB));
    while (options.parity_logs.size() < parity) {
      options.parity_logs.push_back(machine_->add_device("log", 8 * kMiB));
    }
    return options;
  };
  EXPECT_THAT(refusal(array(3, 2)), HasSubstr("two more data devices than parity"));
  EXPECT_THAT(refusal(array(33, 2)), HasSubstr("32 data devices at most"));
  EXPECT_THAT(refusal(array(20, 9)), HasSubstr("from 1 to 8"));
  const auto changed = [&](const std::function<void(FormatOptions&)>& change) {
    FormatOptions options = array(6, 2);
    change(options);
    return refusal(options);
  };
  EXPECT_THAT(changed([](auto& to) { to.parity = 1; }), HasSubstr("as many parity logs, not 2"));
  EXPECT_THAT(changed([](auto& to) { to.parity = 0; }), HasSubstr("as many parity logs, not 2"));
  EXPECT_THAT(changed([](auto& to) { to.parity_logs[0] = to.data[1]; }), HasSubstr("given twice"));
  EXPECT_THAT(changed([](auto& to) { to.device_class = DeviceClass::hdd; }), HasSubstr("ssd only"));
  EXPECT_THAT(changed([](auto& to) { to.segment_width = 2; }), HasSubstr("do not go with parity"));
  EXPECT_THAT(changed([](auto& to) { to.log_bytes = kGiB; }), HasSubstr("does not suit log"));
  EXPECT_EQ(refusal(array(32, 8)), "(it was made)");
}

TEST_F(Format, RefusesStripingThatDoesNotSuit) {
  using testing::HasSubstr;
  const auto striped = [&](uint32_t width, uint64_t unit_bytes) {
    return refusal(
        {.data = {data_, journal_}, .stripe_unit_bytes = unit_bytes, .segment_width = width});
  };
  EXPECT_THAT(striped(0, kMiB), HasSubstr("the width must be"));
  EXPECT_THAT(striped(3, kMiB), HasSubstr("the width must be"));
  EXPECT_THAT(striped(2, 0), HasSubstr("the unit must be"));
  EXPECT_THAT(striped(2, 5000), HasSubstr("the unit must be"));
  EXPECT_THAT(striped(2, 4 * kMiB), HasSubstr("too small"));
  EXPECT_THAT(refusal({.data = {data_, data_}}), HasSubstr("given twice as a data device"));
  EXPECT_THAT(refusal({.data = {data_}, .segment_width = 1}), HasSubstr("several data devices"));
}

TEST_F(Format, AnRbdObjectGoesOnceRoundAStripeSet) {
  Devices disks;
  for (const uint64_t mib : {64, 40, 64, 64}) disks.push_back(machine_->add_device("", mib * kMiB));
  format({.data = disks});
  const DeviceIdentity last = identify(*disks.back()).value();
  EXPECT_EQ(last.striping, (Striping{4, 4, kMiB}));
  EXPECT_EQ(last.number, 3);
}

TEST_F(Format, AnHddGetsTenMibOfLogInEveryHundred) {
  const auto disk = machine_->add_device("large", 4 * kGiB);
  format({.data = {disk}, .device_class = DeviceClass::hdd});
  EXPECT_EQ(identify(*disk).value().scatter, (Scatter{10 * kMiB, 100 * kMiB}));
}

TEST_F(Format, AnHddWithAJournalGivesAtMostAFiftiethToLogs) {
  for (const uint64_t gib : {1, 100, 2048, 16384}) {
    const auto disk = machine_->add_device("disk", gib * kGiB);
    format({{disk}, {machine_->add_device("flash", 32 * kMiB)}, DeviceClass::hdd});
    const Scatter scatter = identify(*disk).value().scatter;
    EXPECT_GT(scatter.log_bytes, 0) << gib << " GiB";
    EXPECT_LE(50 * scatter.log_bytes, scatter.group_bytes) << gib << " GiB";
  }
}

TEST_F(Format, AnArrayTakesReplacementsThatAreALittleSmaller) {
  constexpr uint64_t kSoldBytes = 512'110'190'592;
  FormatOptions array{.parity = 1, .parity_logs = {journal_}};
  for (int i = 0; i < 3; ++i) array.data.push_back(machine_->add_device("ssd", kSoldBytes));
  format(array);
  Devices members = array.data;
  members.push_back(journal_);
  EXPECT_NO_THROW(label_replacement(members, 0, *machine_->add_device("new", 512'000'000'000)));
  EXPECT_NO_THROW(label_replacement(members, 3, *machine_->add_device("log", 32 * kMiB - 65536)));
  EXPECT_THROW(label_replacement(members, 0, *machine_->add_device("", 500'107'862'016)), Error);
}

TEST_F(Format, ALabelThatFillsItsSlotTakesThePlaceOfTheSignature) {
  format({{data_}});
  EXPECT_TRUE(has_signature(*data_));
  for (const size_t bytes : {62 * kKiB, 10 * kKiB}) {
    set_property({data_}, "large", std::string(bytes, 'x'));
    data_->flip_bit(512 * kKiB + 100);
    EXPECT_EQ(identify(*data_).value().properties.at("large").size(), bytes);
    EXPECT_EQ(has_signature(*data_), bytes < 60 * kKiB);
  }
}

TEST_F(Format, DevicesSayWhatTheyAre) {
  EXPECT_FALSE(identify(*data_));
  const Uuid fsid{0xab, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  format({{data_}, {journal_}, DeviceClass::hdd, fsid});
  set_property({journal_, data_}, "whoami", "7");

  const DeviceIdentity disk = identify(*data_).value();
  EXPECT_EQ(to_string(disk.fsid), "ab010203-0405-0607-0809-0a0b0c0d0e0f");
  EXPECT_EQ(disk.role, DeviceRole::data);
  EXPECT_EQ(disk.journal_devices, 1);
  EXPECT_EQ(identify(*journal_).value().log_bytes, 16 * kMiB);
  EXPECT_EQ(disk.properties.at("whoami"), "7");
  EXPECT_EQ(identify(*journal_).value().role, DeviceRole::journal);
  erase_labels(*data_);
  EXPECT_FALSE(identify(*data_));
}

}  // namespace
}  // namespace tandem

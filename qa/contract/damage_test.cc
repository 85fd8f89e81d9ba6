// One test for each kind of damage to the devices.
#include <gmock/gmock.h>

#include "kv/base/codec.h"
#include "kv/base/crc32c.h"
#include "objectstore/check.h"
#include "objectstore/device/label.h"
#include "qa/contract/fixture.h"
#include "qa/model/compare.h"

namespace tandem::contract {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

int read_error(Store& store, const ObjectId& name, ByteRange range) {
  try {
    model::read(store, name, range);
  } catch (const Error& error) {
    return error.code();
  }
  return 0;
}

TEST_P(NoParity, FlippedDataGivesEioForThatBlockUntilItIsRewritten) {
  const std::string data = pattern(1, kMiB);
  submit(Batch(kPg).write(a_, 0, data).write(b_, 0, pattern(2, kMiB)));
  settle();
  spoil(data.substr(5 * kBlockBytes));

  EXPECT_EQ(read_error(*store_, a_, {0, kMiB}), EIO);
  EXPECT_EQ(read_error(*store_, a_, {5 * kBlockBytes + 4000, 1}), EIO);
  EXPECT_TRUE(read(a_, 6 * kBlockBytes) == data.substr(6 * kBlockBytes));
  EXPECT_TRUE(read(b_) == pattern(2, kMiB));
  cut_power();
  EXPECT_THAT(check(devices_, {}).damaged_objects, ElementsAre());
  const CheckReport report = check(devices_, {.deep = true, .repair = true});
  EXPECT_THAT(report.damaged_objects, ElementsAre(a_));
  EXPECT_EQ(report.unrepaired(), 1);

  store_ = Store::mount(devices_, options_);
  submit(Batch(kPg).remove(a_).write(a_, 0, data));
}

TEST_P(NoParity, UnreadableSectorCostsOnlyItsBlock) {
  const std::string data = pattern(1, kMiB);
  submit(Batch(kPg).write(a_, 0, data));
  settle();
  const auto place = find(data.substr(kBlockBytes, 16)).at(0);
  machine_->set_hook([&](const IoRequest& request) {
    const auto [device, bad] = place;
    const bool hit = request.device == device && request.kind == IoKind::read &&
                     request.offset <= bad && bad < request.offset + request.buffer.size();
    return sim::Fault{hit ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  });
  EXPECT_EQ(read_error(*store_, a_, {0, kMiB}), EIO);
  EXPECT_TRUE(read(a_, 0, kBlockBytes) == data.substr(0, kBlockBytes));
  machine_->set_hook({});
}

TEST_P(NoParity, PartialWriteOrCopyNeverBlessesADamagedBlock) {
  const std::string data = pattern(1, kMiB);
  submit(Batch(kPg).write(a_, 0, data));
  settle();
  spoil(data.substr(kBlockBytes));
  submit(Batch(kPg).clone_range(a_, b_, 0, kMiB, 1).write(a_, kBlockBytes + 100, "new"));
  settle();

  EXPECT_EQ(read_error(*store_, a_, {kBlockBytes, 10}), EIO);
  EXPECT_EQ(read_error(*store_, b_, {kBlockBytes + 1, 10}), EIO);
  EXPECT_TRUE(read(a_, 2 * kBlockBytes) == data.substr(2 * kBlockBytes));
  cut_power();
  EXPECT_THAT(check(devices_, {}).damaged_objects, ElementsAre(a_, b_));
  store_ = Store::mount(devices_, options_);
  submit(Batch(kPg).write(a_, kBlockBytes, pattern(2, kBlockBytes)).remove(b_));
}

TEST_P(Journal, DamagedJournalDataGivesEioBeforeAndAfterReplay) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  settle();
  submit(Batch(kPg).write(a_, kBlockBytes, pattern(2, kBlockBytes)));
  store_->sync();
  submit(Batch(kPg).write(b_, 0, pattern(3, kBlockBytes)));
  store_->step(Step::checkpoint);
  spoil(pattern(2, kBlockBytes));
  store_->drop_caches();

  EXPECT_EQ(read_error(*store_, a_, {kBlockBytes, 1}), EIO);
  settle();
  EXPECT_EQ(metric("journal_regions"), 0);
  EXPECT_EQ(read_error(*store_, a_, {kBlockBytes, 1}), EIO);
  EXPECT_TRUE(read(b_) == pattern(3, kBlockBytes));
  submit(Batch(kPg).write(a_, kBlockBytes, pattern(4, kBlockBytes)));
}

TEST_P(Contract, DamagedCommittedRecordStopsTheMount) {
  submit(Batch(kPg).touch(a_).set_attr(a_, "name", "a committed value"));
  store_->sync();
  submit(Batch(kPg).touch(b_));
  store_->sync();
  cut_power();
  spoil("a committed value");
  EXPECT_THAT(refusal_to_mount(devices_), HasSubstr("is damaged: epoch"));
  EXPECT_THROW(check(devices_, {.repair = true}), Error);
}

TEST_P(Contract, EitherLabelAndEitherRootIsRestoredFromTheOther) {
  submit(Batch(kPg).write(a_, 0, "data"));
  store_->sync();
  // The second round would fail if the first had left a copy damaged.
  for (const size_t copy : {0, 1}) {
    cut_power();
    for (sim::SimDevice* device : {&data_device(), &log_device()}) {
      device->poke(kLabelPlace.offsets[copy], pattern(1, 2 * kBlockBytes));
    }
    log_device().poke(kRootPlace.offsets[copy], pattern(2, kBlockBytes));
    check_and_mount();
    EXPECT_EQ(read(a_), "data");
    EXPECT_TRUE(has_signature(data_device()));
  }
}

TEST_P(NoParity, TwoDamagedLabelsStopTheMount) {
  cut_power();
  for (const uint64_t offset : data_device().find(kLabelPlace.magic)) {
    data_device().flip_bit(offset + 40);
  }
  EXPECT_THAT(refusal_to_mount(devices_), HasSubstr("both copies of the label on data"));
}

TEST_P(Contract, NewerFormatIsRefusedUntouched) {
  cut_power();
  const uint64_t after_magic = kLabelPlace.offsets[1] + kLabelPlace.magic.size();
  std::string label = data_device().peek(after_magic, kBlockBytes);
  const size_t end = 16 + load_le<uint32_t>(label.data());
  store_le(&label[4], kFormatVersion + 1);
  store_le(&label[end], crc32c(std::string_view(label).substr(0, end)));
  data_device().poke(after_magic, label);
  EXPECT_THAT(refusal_to_mount(devices_),
              HasSubstr(fmt::format("has format version {}", kFormatVersion + 1)));
}

TEST_P(NoParity, DamagedMetadataIsAnErrorAndNeverAnAnswer) {
  // Incompressible and large, so that it can be found in RocksDB's table and has a block there.
  const std::string value = pattern(1, 32 * kKiB);
  submit(Batch(kPg).touch(a_).set_omap(a_, "key", value).set_omap(a_, "last", pattern(2, 9000)));
  settle();
  spoil(value.substr(1024));
  store_->drop_caches();
  EXPECT_THROW(store_->omap_scan(a_, "", 10), Error);
  cut_power();
  try {
    const CheckReport report = check(devices_, {.repair = true});
    ASSERT_EQ(report.unrepaired(), 1);
    EXPECT_THAT(report.findings[0].message, HasSubstr("damaged"));
  } catch (const Error& error) {
    EXPECT_THAT(error.what(), HasSubstr("damaged"));
  }
}

}  // namespace
}  // namespace tandem::contract

#include <gmock/gmock.h>

#include "objectstore/background/band_contents.h"
#include "objectstore/check.h"
#include "objectstore/engine/core.h"
#include "objectstore/refit.h"
#include "qa/contract/fixture.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

// The simulated disk fails any write that is off its pointer, so each of these shows that too.
class Bands : public Contract {
 protected:
  static constexpr uint64_t kPiece = 512 * kKiB;

  void SetUp() override {
    Contract::SetUp();
    start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  }

  static ObjectId numbered(uint64_t number) { return object(std::to_string(number)); }

  // Returns how many objects that takes.
  uint64_t fill_until(uint64_t available_bytes) {
    uint64_t count = 0;
    for (; store_->usage().available_bytes >= available_bytes + kPiece; ++count) {
      submit(Batch(kPg).write(numbered(count), 0, pattern(count, kPiece)));
    }
    return count;
  }

  void overwrite(uint64_t objects, uint64_t writes, uint64_t bytes) {
    while (writes-- > 0) {
      const uint64_t offset = random_.below((kPiece - bytes) / kBlockBytes + 1) * kBlockBytes;
      submit(Batch(kPg).write(numbered(random_.below(objects)), offset,
                              pattern(random_.next() >> 32, bytes)));
    }
  }

  sim::Random random_{1};
};

INSTANTIATE_TEST_SUITE_P(, Bands, shapes_with(&model::Shape::shingled, Shingled::too),
                         testing::PrintToStringParamName());

TEST_P(Bands, DiskRefusesAWriteOffItsPointer) {
  const Buffer block = Buffer::zeros(kBlockBytes);
  IoBatch batch;
  batch.write(data_device(), data_device().size_bytes() - kBlockBytes, block.span());
  EXPECT_THROW(batch.run_checked(), Error);
}

TEST_P(Bands, FullStoreIsOverwrittenMountedAndEmptied) {
  const uint64_t objects = fill_until(0);
  for (const uint64_t bytes : {16 * kKiB, 100 * kKiB}) {
    overwrite(objects, 16 * kMiB / bytes, bytes);
    settle();
    EXPECT_GT(metric("cleaned_bands"), 0);
    power_cycle();
    compare();
  }
  for (uint64_t number = 0; number < objects; ++number) submit(Batch(kPg).remove(numbered(number)));
  settle();
  EXPECT_GE(fill_until(0), objects);
}

TEST_P(Bands, CleaningKeepsBlocksSharedCompressedAndFindableAfterARename) {
  store_->set_compression(kPg.pool, {.mode = Compression::Mode::force, .required_ratio = 0.6});
  // Each band gets a little that stays, and much that goes.
  for (uint64_t offset = 0; offset < kMiB; offset += 64 * kKiB) {
    const std::string bytes =
        offset % (128 * kKiB) == 0 ? model::compressible(1, 68 * kKiB) : pattern(1, 68 * kKiB);
    submit(Batch(kPg).write(a_, offset, bytes).write(c_, 0, pattern(2, 150 * kKiB)));
  }
  settle();
  submit(Batch(kPg).clone(a_, b_).remove(c_).rename(a_, c_));
  const uint64_t objects = fill_until(kMiB);
  const PoolUsage before = store_->pool_usage(kPg.pool);
  overwrite(objects, 100, 128 * kKiB);
  settle();
  EXPECT_GT(metric("cleaned_bands"), 16);
  const PoolUsage after = store_->pool_usage(kPg.pool);
  EXPECT_EQ(after.allocated_bytes, before.allocated_bytes);
  EXPECT_EQ(after.compressed_bytes, before.compressed_bytes);
}

TEST_P(Bands, CleaningGoesRoundAnUnreadableSector) {
  const std::string bytes = pattern(77, kBlockBytes);
  submit(Batch(kPg).write(a_, 0, bytes + pattern(2, kPiece)));
  settle();
  submit(Batch(kPg).truncate(a_, kBlockBytes));
  const uint64_t objects = fill_until(2 * kMiB);
  settle();
  store_->drop_caches();
  uint64_t failed_reads = 0;
  machine_->set_hook([&, places = find(bytes.substr(0, 16))](const IoRequest& request) {
    const bool fails = request.kind == IoKind::read && std::ranges::any_of(places, [&](auto place) {
                         return request.device == place.first &&
                                place.second - request.offset < request.buffer.size();
                       });
    failed_reads += fails ? 1 : 0;
    return sim::Fault{fails ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  });
  overwrite(objects, 200, 128 * kKiB);
  settle();
  machine_->set_hook({});
  EXPECT_GT(failed_reads, 0);
  EXPECT_GT(metric("cleaned_bands"), 16);
  EXPECT_EQ(metric("read_retries"), 0);
  EXPECT_EQ(read(a_), bytes);
}

TEST_P(Bands, BlocksThatCleaningGivesUpRaiseAnAlert) {
  const uint64_t objects = fill_until(0);
  settle();
  // So many bands get a bad block that cleaning cannot go round them.
  std::vector<std::pair<sim::SimDevice*, uint64_t>> places;
  for (uint64_t i = 0; i < objects; ++i) {
    const std::string bytes = pattern(i, kPiece);
    for (uint64_t offset = 0; offset < kPiece; offset += kPiece / 4) {
      std::ranges::copy(find(bytes.substr(offset, 24)), std::back_inserter(places));
    }
  }
  store_->drop_caches();
  machine_->set_hook([&](const IoRequest& request) {
    const bool fails = request.kind == IoKind::read && std::ranges::any_of(places, [&](auto place) {
                         return request.device == &data_device() && request.device == place.first &&
                                place.second - request.offset < request.buffer.size();
                       });
    return sim::Fault{fails ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  });
  for (int i = 0; i < 1000 && store_->alerts().empty(); ++i) overwrite(objects, 1, 100 * kKiB);
  machine_->set_hook({});
  EXPECT_THAT(store_->alerts()["TANDEM_DATA_LOST"], testing::HasSubstr("cleaning of a band"));

  for (uint64_t i = 0; i < objects; ++i) submit(Batch(kPg).remove(numbered(i)));
  remount();
  EXPECT_THAT(store_->alerts(), testing::IsEmpty());
}

TEST_P(Bands, ContentsOfManySnapshotsAreFoundInLittleMemory) {
  constexpr uint64_t kOwners = 20;
  submit(Batch(kPg).write(numbered(0), 0, pattern(1, kPiece)));
  for (uint64_t i = 1; i < kOwners; ++i) submit(Batch(kPg).clone(numbered(0), numbered(i)));
  store_->unmount();
  store_.reset();
  uint64_t blocks = 0;
  {
    Core core(devices_, options_);
    const BandMap& map = core.shingled->map;
    for (uint64_t band = 0; band < map.bands(); ++band) {
      BandContents contents(core.database, band, map.extent_of(band), 4 * kKiB);
      while (const auto stretch = contents.next(kSectionBlocks)) {
        EXPECT_LT(stretch->extent.count, kSectionBlocks);
        EXPECT_EQ(stretch->sections.size() % kOwners, 0);
        blocks += stretch->extent.count;
      }
    }
  }
  EXPECT_EQ(blocks, kPiece / kBlockBytes);
  check_and_mount();
}

TEST_P(Bands, BandThatTheDiskHasRetiredIsLeftOut) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kPiece)));
  settle();
  const uint64_t empty = metric("empty_bands");
  cut_power();
  data_device().retire_band(data_device().size_bytes() - model::Geometry().band_bytes);
  check_and_mount();
  EXPECT_EQ(metric("empty_bands"), empty - 1);
  overwrite(fill_until(2 * kMiB), 300, 128 * kKiB);
}

TEST_P(Bands, RestartsWasteNoBands) {
  const auto write_and_restart = [&](uint64_t number) {
    submit(Batch(kPg).write(numbered(number), 0, pattern(number, kBlockBytes)));
    settle();
    power_cycle();
  };
  write_and_restart(0);
  const uint64_t empty = metric("empty_bands");
  for (uint64_t number = 1; number < 10; ++number) write_and_restart(number);
  EXPECT_GE(metric("empty_bands") + 3, empty);
}

TEST_P(Bands, IdleStoreMakesAScatteredObjectSequentialAgain) {
  start_over({.data_bytes = 64 * kMiB, .log_bytes = 4 * kMiB, .band_bytes = kMiB});
  submit(Batch(kPg).write(numbered(0), 0, pattern(1, kPiece)));
  for (int i = 0; i < 10; ++i) {
    overwrite(1, 1, kBlockBytes);
    for (int j = 0; j < 3; ++j) submit(Batch(kPg).write(a_, j * 64 * kKiB, pattern(2, 64 * kKiB)));
    settle();
  }
  const auto requests = [&] {
    store_->drop_caches();
    store_->stat(numbered(0));
    store_->data_ranges(numbered(0), {0, kPiece});
    return std::ranges::count_if(requests_of(data_device(), false, [&] { read(numbered(0)); }),
                                 [](ByteRange range) { return range.offset >= 2 * kMiB; });
  };
  EXPECT_GT(requests(), 5);
  store_->change_settings({{"replay_after_idle", "0s"}});
  while (store_->step(Step::replay)) {
  }
  EXPECT_LE(requests(), 3);
}

TEST_P(Bands, RepairRestoresTheIndexOfOwners) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kPiece)));
  store_->unmount();
  store_.reset();
  {
    Core core(devices_, options_);
    core.start_writing();
    Record record;
    for (const char kind : {keys::kBandSection, keys::kInodeOwner}) {
      core.database.scan_prefix(keys::prefix(kind),
                                [&](auto key, auto) { record.changes.erase(std::string(key)); });
    }
    record.changes.put(OwnerIndex::key_of(9, {1, 2}), {});
    core.metadata.apply(record, {});
    core.log.checkpoint();
  }
  EXPECT_THAT(check(devices_, {.repair = true}).findings,
              testing::ElementsAre(testing::Field(&Finding::message, testing::HasSubstr("index"))));
  check_and_mount();
}

TEST_P(Bands, WhatMakesNoSenseIsRefusedByName) {
  const auto refusal = [](const FormatOptions& options) -> std::string {
    try {
      check_format(options);
    } catch (const Error& error) {
      return error.what();
    }
    return "(taken)";
  };
  using testing::HasSubstr;
  const auto zoned = devices_.front();
  const auto plain = machine_->add_device("plain", 64 * kMiB);
  const auto hdd = DeviceClass::hdd;
  EXPECT_THAT(refusal({.data = {zoned, plain}, .device_class = hdd}),
              HasSubstr("only data device"));
  EXPECT_THAT(refusal({.data = {zoned}}), HasSubstr("of class hdd"));
  EXPECT_THAT(refusal({.data = {plain}, .journals = {zoned}, .device_class = hdd}),
              HasSubstr("can only be a data device"));
  EXPECT_THAT(refusal({.data = {zoned}, .device_class = hdd, .band_bytes = kMiB}),
              HasSubstr("zones of its own"));
  EXPECT_THAT(refusal({.data = {plain}, .device_class = hdd, .band_bytes = 300 * kKiB}),
              HasSubstr("power of two"));
  EXPECT_THAT(refusal({.data = {plain}, .device_class = hdd, .band_bytes = 8 * kMiB}),
              HasSubstr("32 whole zones"));
  store_.reset();
  EXPECT_THROW(grow(devices_, options_), Error);
  check_and_mount();
}

}  // namespace
}  // namespace tandem::contract

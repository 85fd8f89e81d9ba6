// How an array writes, commits parity and repairs single chunks.
#include <gmock/gmock.h>

#include "objectstore/check.h"
#include "qa/contract/array_fixture.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

using testing::HasSubstr;

TEST_P(Parity, SmallWritesReadNothingAndSendTheirParityToTheLogs) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  store_->commit_parity();
  read(a_);  // For the block map.
  reset_counts();
  for (uint64_t block = 0; block < data_chunks(); ++block) {
    submit(Batch(kPg).write(a_, 7 * block * kBlockBytes, pattern(2 + block, kBlockBytes)));
  }
  store_->sync();
  EXPECT_EQ(ssd_counts().reads + log_counts().reads, 0);
  // One epoch: its record, and one log stripe, since each chunk is on another SSD.
  EXPECT_EQ(ssd_counts().write_bytes, (data_chunks() + 1) * kBlockBytes);
  EXPECT_EQ(log_counts().write_bytes, parity() * 2 * kBlockBytes);
  EXPECT_EQ(log_counts().writes, parity());

  const uint64_t commits = metric("parity_commits");
  store_->commit_parity();
  EXPECT_EQ(log_counts().reads, 0);
  EXPECT_EQ(metric("parity_commits"), commits + 1);
  EXPECT_EQ(metric("logged_blocks"), 0);
}

TEST_P(Parity, FullStripesGoOutWithTheirParity) {
  reset_counts();
  submit(Batch(kPg).write(a_, 0, pattern(1, 10 * data_chunks() * kBlockBytes)));
  store_->sync();
  EXPECT_EQ(metric("logged_blocks"), 0);
  EXPECT_EQ(ssd_counts().write_bytes, (10 * (data_chunks() + parity()) + 1) * kBlockBytes);
  EXPECT_EQ(log_counts().write_bytes, parity() * kBlockBytes);
}

TEST_P(Parity, CommitComesAfterTheSetNumberOfBlocks) {
  options_.parity_commit_blocks = 100;
  remount();
  for (uint32_t i = 0; i < 350; ++i) {
    submit(Batch(kPg).write(a_, i * kBlockBytes, pattern(i + 1, kBlockBytes)));
    store_->sync();
  }
  EXPECT_EQ(metric("parity_commits"), 3);
  EXPECT_EQ(metric("logged_blocks"), 50);
}

TEST_P(Parity, BadChecksumIsRepairedAndRewritten) {
  for (const bool committed : {false, true}) {
    const std::string data = pattern(1 + committed, kBlockBytes);
    submit(Batch(kPg).write(a_, 0, data).write(b_, 0, pattern(3 + committed, kBlockBytes)));
    committed ? store_->commit_parity() : store_->sync();
    const auto [ssd, offset] = find(data.substr(0, 16)).at(0);
    ssd->flip_bit(offset + 100);
    store_->drop_caches();
    EXPECT_EQ(read(a_), data);
    EXPECT_EQ(ssd->peek(offset, kBlockBytes), data);
  }
  EXPECT_EQ(metric("repaired_blocks"), 2);
}

TEST_P(Parity, CommitNeverBlessesADamagedChunk) {
  const std::string data = pattern(1, kBlockBytes);
  submit(Batch(kPg).write(a_, 0, data).write(b_, 0, pattern(2, kBlockBytes)));
  store_->sync();
  const auto [ssd, offset] = find(data.substr(0, 16)).at(0);
  ssd->flip_bit(offset);
  store_->commit_parity();
  EXPECT_EQ(ssd->peek(offset, kBlockBytes), data);
}

TEST_P(Parity, UnreadableSectorIsRewritten) {
  const std::string data = pattern(1, kMiB);
  submit(Batch(kPg).write(a_, 0, data));
  store_->commit_parity();
  const auto place = find(data.substr(40 * kBlockBytes, 16)).at(0);
  bool bad = true;
  machine_->set_hook([&](const IoRequest& request) {
    if (request.device != place.first || request.offset > place.second ||
        request.offset + request.buffer.size() <= place.second) {
      return sim::Fault{};
    }
    bad &= request.kind == IoKind::read;
    return sim::Fault{bad ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  });
  EXPECT_EQ(read(a_), data);
  machine_->set_hook({});
  EXPECT_FALSE(bad);
  EXPECT_EQ(metric("members_missing"), 0);
}

TEST_P(Parity, DamagedMetadataIsRepaired) {
  const std::string value = pattern(1, 3000);
  submit(Batch(kPg).touch(a_).set_omap(a_, "key", value));
  store_->compact();
  // The SSDs also have it in the log, and maybe as the parity of a stripe that holds little else.
  for (const auto& [device, offset] : find(value.substr(1000, 24))) {
    const std::string before = device->peek(offset, 1);
    device->flip_bit(offset);
    store_->drop_caches();
    compare();
    device->poke(offset, before);
  }
  EXPECT_EQ(metric("repaired_blocks"), 1);
}

TEST_P(Parity, DamageBeyondTheParityGivesEio) {
  const std::string data = pattern(1, data_chunks() * kBlockBytes);
  submit(Batch(kPg).write(a_, 0, data));
  store_->commit_parity();
  const auto spoil_blocks = [&](uint32_t count) {
    for (uint32_t i = 0; i < count; ++i) spoil(data.substr(i * kBlockBytes));
    store_->drop_caches();
  };
  spoil_blocks(parity());
  EXPECT_EQ(read(a_), data);
  spoil_blocks(parity() + 1);
  EXPECT_THAT([&] { read(a_); }, testing::ThrowsMessage<Error>(HasSubstr("its checksum")));
  submit(Batch(kPg).remove(a_));
  store_->commit_parity();
}

TEST_P(Parity, DeepCheckFindsAndMendsWhatNoReadWould) {
  const std::string dead = pattern(1, kBlockBytes);
  const std::string live = pattern(2, kBlockBytes);
  submit(Batch(kPg).write(a_, 0, dead).write(b_, 0, pattern(3, kBlockBytes)));
  submit(Batch(kPg).write(b_, kBlockBytes, pattern(4, kMiB)).write(c_, 0, live).remove(a_));
  store_->unmount();
  cut_power();
  for (const std::string& data : {dead, live}) {
    const auto [ssd, offset] = find(data.substr(0, 16)).at(0);
    ssd->flip_bit(offset);
    const CheckReport found = check(devices_, {.deep = true});
    ASSERT_EQ(found.findings.size(), 1);
    EXPECT_THAT(found.findings[0].message, HasSubstr("1 stripes do not match their parity"));
    EXPECT_EQ(check(devices_, {.deep = true, .repair = true}).unrepaired(), 0);
  }
  check_and_mount();
}

TEST_P(Parity, FullArrayIsOverwrittenInItsDeadChunks) {
  start_over({.data_bytes = 32 * kMiB, .log_bytes = 4 * kMiB});
  const uint64_t blocks = store_->usage().available_bytes / kBlockBytes - 32;
  submit(Batch(kPg).write(a_, 0, pattern(1, blocks * kBlockBytes)));
  sim::Random random(1);
  for (uint32_t i = 0; i < 3000; ++i) {
    const uint64_t count = i % 500 == 0 ? 100 : random.between(1, 3);
    submit(Batch(kPg).write(a_, random.below(blocks - count) * kBlockBytes,
                            pattern(2 + i, count * kBlockBytes)));
  }
  EXPECT_GT(metric("reopened_stripes"), 1000);
  EXPECT_GT(metric("parity_commits"), 2);
  store_->sync();
  cut_power();
  devices_.erase(devices_.begin(), devices_.begin() + parity());
  check_and_mount();
}

}  // namespace
}  // namespace tandem::contract

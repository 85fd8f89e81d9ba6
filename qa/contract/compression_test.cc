#include <gmock/gmock.h>

#include "objectstore/base/compressor_library.h"
#include "qa/contract/fixture.h"
#include "qa/model/compare.h"
#include "qa/sim/random.h"

namespace tandem::contract {
namespace {

using model::compressible;
using Mode = Compression::Mode;

constexpr uint64_t kDataBytes = 2 * kMiB;
constexpr std::array kAlgorithms{Algorithm::lz4, Algorithm::snappy, Algorithm::zlib,
                                 Algorithm::zstd};

class Compressing : public Contract {
 protected:
  void ask_for(const Compression& compression) { store_->set_compression(kPg.pool, compression); }
  void force() { ask_for({.mode = Mode::force, .algorithm = Algorithm::lz4}); }

  // Lets the store do all that it would in idle time.
  PoolUsage usage_at_rest() {
    settle();
    while (store_->step(Step::compress)) {
    }
    return store_->pool_usage(kPg.pool);
  }

  void overwrite_at_random(const ObjectId& name, int writes) {
    sim::Random random(1);
    while (writes-- > 0) {
      submit(Batch(kPg).write(name, random.below(kDataBytes / kBlockBytes) * kBlockBytes,
                              compressible(3 * writes + 1, kBlockBytes)));
    }
  }
};

INSTANTIATE_TEST_SUITE_P(, Compressing,
                         shapes_with([](const model::Shape&) { return true; }, Shingled::too),
                         testing::PrintToStringParamName());

TEST_P(Compressing, EachAlgorithmSavesSpaceAndSaysHowMuch) {
  for (const Algorithm algorithm : kAlgorithms) {
    ask_for({.mode = Mode::force, .algorithm = algorithm});
    submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
    const PoolUsage usage = usage_at_rest();
    EXPECT_LT(usage.allocated_bytes, kDataBytes / 3);
    EXPECT_EQ(usage.stored_bytes, kDataBytes);
    EXPECT_EQ(usage.compressed_original_bytes, kDataBytes);
    EXPECT_EQ(usage.compressed_allocated_bytes, usage.allocated_bytes);
    EXPECT_THAT(usage.compressed_bytes, testing::AllOf(testing::Gt(usage.allocated_bytes / 2),
                                                       testing::Le(usage.allocated_bytes)));
    power_cycle();
    compare();
  }
  submit(Batch(kPg).remove(a_));
  const PoolUsage usage = usage_at_rest();
  EXPECT_EQ(usage.allocated_bytes + usage.compressed_bytes + usage.compressed_original_bytes, 0);
}

TEST_P(Compressing, ModeHintsAndRatioDecide) {
  const auto is_compressed = [&](const Compression& compression, uint32_t hints) {
    ask_for(compression);
    submit(Batch(kPg).remove(a_).touch(a_).set_alloc_hint(a_, 0, 0, hints));
    submit(Batch(kPg).write(a_, 0, compressible(0, 128 * kKiB)));
    return usage_at_rest().compressed_original_bytes > 0;
  };
  EXPECT_FALSE(is_compressed({.mode = Mode::none}, kHintCompressible));
  EXPECT_FALSE(is_compressed({.mode = Mode::passive}, 0));
  EXPECT_TRUE(is_compressed({.mode = Mode::passive}, kHintCompressible));
  EXPECT_TRUE(is_compressed({.mode = Mode::aggressive}, 0));
  EXPECT_FALSE(is_compressed({.mode = Mode::aggressive}, kHintIncompressible));
  EXPECT_TRUE(is_compressed({.mode = Mode::force}, kHintIncompressible));
  EXPECT_FALSE(is_compressed({.mode = Mode::force, .required_ratio = 0.25}, 0));
  EXPECT_THROW(ask_for({.required_ratio = 1.5}), Error);
}

TEST_P(Compressing, BlobSizeFollowsThePoolAndTheHints) {
  const auto blobs = [&](uint32_t hints) {
    const uint64_t before = metric("compressed_tiles");
    ask_for({.mode = Mode::force, .min_blob_bytes = 20 * kKiB, .max_blob_bytes = kMiB});
    submit(Batch(kPg).remove(a_).touch(a_).set_alloc_hint(a_, 0, 0, hints));
    submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
    return metric("compressed_tiles") - before;
  };
  EXPECT_EQ(blobs(0), kDataBytes / (16 * kKiB));
  EXPECT_EQ(blobs(kHintSequentialRead | kHintImmutable), kDataBytes / (128 * kKiB));
}

TEST_P(Compressing, ZerosTakeNothingAndStillCountAsWritten) {
  force();
  submit(Batch(kPg).write(a_, 100, zeros(kDataBytes)));
  EXPECT_LE(usage_at_rest().allocated_bytes, kBlockBytes);
  EXPECT_THAT(store_->data_ranges(a_, {0, 2 * kDataBytes}).value(),
              testing::ElementsAre(ByteRange{100, kDataBytes}));
}

TEST_P(Compressing, SmallWritesEndUpCompressedAndOverwrittenPartsGiveTheirSpaceBack) {
  force();
  submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
  const uint64_t fresh = usage_at_rest().allocated_bytes;
  overwrite_at_random(a_, 300);
  settle();
  EXPECT_GT(store_->pool_usage(kPg.pool).allocated_bytes, 2 * fresh);
  // What is left to do survives a restart.
  power_cycle();
  EXPECT_FALSE(store_->step(Step::compress));
  force();
  EXPECT_LE(usage_at_rest().allocated_bytes, fresh + fresh / 8);

  for (uint64_t offset = 0; offset < kDataBytes; offset += 64 * kKiB) {
    submit(Batch(kPg).zero(a_, offset + kBlockBytes, 60 * kKiB));
  }
  ask_for({});
  EXPECT_EQ(usage_at_rest().allocated_bytes, kDataBytes / 16);
}

TEST_P(Compressing, BlobThatIsLongerThanTheTilesGivesItsSpaceBack) {
  force();
  submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
  const uint64_t fresh = usage_at_rest().allocated_bytes;
  ask_for({.mode = Mode::force, .algorithm = Algorithm::lz4, .min_blob_bytes = 8 * kKiB});
  for (uint64_t offset = 0; offset < kDataBytes; offset += 64 * kKiB) {
    submit(Batch(kPg).write(a_, offset, zeros(56 * kKiB)));
  }
  EXPECT_LE(usage_at_rest().allocated_bytes, fresh / 2);
}

TEST_P(Compressing, HotObjectDoesNotHoldUpTheOthers) {
  force();
  submit(Batch(kPg).write(b_, 0, compressible(1, kDataBytes)));
  const uint64_t fresh = usage_at_rest().allocated_bytes;
  overwrite_at_random(b_, 300);
  for (int step = 0; step < 50; ++step) {
    submit(Batch(kPg).write(a_, 0, compressible(1, 16 * kKiB)).write(a_, 0, pattern(step, 100)));
    settle();
    store_->step(Step::compress);
  }
  settle();
  EXPECT_LE(store_->pool_usage(kPg.pool).allocated_bytes, fresh + fresh / 4);
}

TEST_P(Compressing, DataThatDoesNotShrinkIsTriedOnce) {
  ask_for({.mode = Mode::force, .algorithm = Algorithm::lz4, .required_ratio = 0.5});
  submit(Batch(kPg).write(a_, 0, pattern(1, kDataBytes)));
  EXPECT_EQ(usage_at_rest().allocated_bytes, kDataBytes);
  EXPECT_EQ(metric("compressor_read_bytes"), 0);
  submit(Batch(kPg).write(a_, kMiB, pattern(2, kBlockBytes)));
  usage_at_rest();
  EXPECT_EQ(usage_at_rest().allocated_bytes, kDataBytes);
  EXPECT_EQ(metric("compressor_read_bytes"), 64 * kKiB);
}

TEST_P(Compressing, ClonesShareBlobsAtAnyOffsetAndTheirSpaceComesBackAfterwards) {
  force();
  submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
  const uint64_t fresh = usage_at_rest().allocated_bytes;
  submit(Batch(kPg).clone(a_, b_).clone_range(a_, c_, 12 * kKiB, kMiB, 100 * kKiB));
  EXPECT_EQ(usage_at_rest().compressed_allocated_bytes, fresh);
  overwrite_at_random(a_, 100);
  settle();
  const uint64_t with_clones = store_->pool_usage(kPg.pool).allocated_bytes;
  EXPECT_LE(usage_at_rest().allocated_bytes, with_clones);
  remount();
  compare();
  force();
  submit(Batch(kPg).remove(b_).remove(c_));
  EXPECT_LE(usage_at_rest().allocated_bytes, fresh + fresh / 8);
}

TEST_P(Compressing, StoreThatNeverCompressedDoesNothingAboutIt) {
  ask_for({});
  submit(Batch(kPg).write(a_, 0, compressible(1, kDataBytes)));
  overwrite_at_random(a_, 20);
  settle();
  // As with BlueStore, only what is written from now on is compressed.
  force();
  EXPECT_EQ(usage_at_rest().allocated_bytes, kDataBytes);
  EXPECT_EQ(metric("compressor_read_bytes") + metric("incompressible_tiles"), 0);
}

TEST_P(Journal, ReplayCompressesWhatTheJournalHasWhole) {
  store_->set_compression(kPg.pool, {.mode = Mode::force});
  for (uint64_t offset = 0; offset < 512 * kKiB; offset += 16 * kKiB) {
    submit(Batch(kPg).write(a_, offset, compressible(1, 16 * kKiB)));
  }
  EXPECT_EQ(metric("compressed_tiles"), 0);
  settle();
  EXPECT_EQ(store_->pool_usage(kPg.pool).compressed_original_bytes, 512 * kKiB);
  EXPECT_LT(metric("replay_write_bytes"), 256 * kKiB);
  EXPECT_EQ(metric("commit_data_writes"), 0);
}

TEST_P(NoParity, DamagedBlobGivesEioForItsBlocksAlone) {
  store_->set_compression(kPg.pool, {.mode = Mode::force, .algorithm = Algorithm::lz4});
  const std::string data = compressible(1, kDataBytes);
  submit(Batch(kPg).write(a_, 0, data));
  settle();
  std::string blob(64 * kKiB, '\0');
  ASSERT_TRUE(compress(Algorithm::lz4, std::string_view(data).substr(0, blob.size()), blob));
  spoil(blob);
  store_->drop_caches();
  EXPECT_THROW(read(a_, 60 * kKiB, 1), Error);
  EXPECT_EQ(read(a_, 64 * kKiB), data.substr(64 * kKiB));
  submit(Batch(kPg).write(a_, 0, data));
}

TEST(Blobs, ThatExpandToAnotherLengthAreRefused) {
  const std::string large(16 * kMiB, 'x');
  for (const Algorithm algorithm : kAlgorithms) {
    for (const size_t length : {kBlockBytes, large.size()}) {
      std::string bytes(kMiB, '\0');
      bytes.resize(
          compress(algorithm, std::string_view(large).substr(0, length), bytes).value_or(0));
      std::string out(2 * kBlockBytes, '\0');
      ASSERT_FALSE(bytes.empty());
      EXPECT_FALSE(expand(algorithm, bytes, out, out.size()));
    }
  }
}

}  // namespace
}  // namespace tandem::contract

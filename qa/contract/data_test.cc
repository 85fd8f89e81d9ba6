#include "qa/contract/fixture.h"
#include "qa/model/compare.h"

namespace tandem::contract {
namespace {

using Ranges = std::vector<ByteRange>;

TEST_P(Contract, IORemount) {
  for (uint32_t round = 0; round < 3; ++round) {
    for (uint32_t i = 0; i < 100; ++i) {
      submit(Batch(kPg).write(object(std::to_string(i), i), round, pattern(round * 100 + i, 3000)));
    }
    remount();
    compare();
  }
  EXPECT_EQ(read(object("7", 7)), pattern(7, 1) + pattern(107, 1) + pattern(207, 3000));
}

TEST_P(Contract, FiemapEmpty) {
  submit(Batch(kPg).touch(a_).truncate(a_, 100'000));
  EXPECT_EQ(store_->data_ranges(a_, {0, 100'000}), Ranges{});
  EXPECT_EQ(read(a_), zeros(100'000));
  EXPECT_EQ(store_->data_ranges(b_, {0, 100'000}), std::nullopt);
}

TEST_P(Contract, FiemapShowsGapsWithinBlocks) {
  const auto ranges_of = [&](const ObjectId& name) {
    return store_->data_ranges(name, {0, kMaxObjectBytes}).value_or(Ranges{});
  };
  submit(Batch(kPg).write(a_, 1, "x").write(a_, 3, "y").write(a_, kBlockBytes - 1, "ab"));
  Ranges expected{{1, 1}, {3, 1}, {kBlockBytes - 1, 2}};
  EXPECT_EQ(ranges_of(a_), expected);
  settle();
  submit(Batch(kPg).clone(a_, b_).write(a_, 2, "z").truncate(a_, 3 * kBlockBytes));
  for (int pass = 0; pass < 2; ++pass) {
    EXPECT_EQ(ranges_of(a_), (Ranges{{1, 3}, {kBlockBytes - 1, 2}}));
    EXPECT_EQ(ranges_of(b_), expected);
    settle();
    remount();
  }

  // So many gaps are not worth their metadata.
  Batch comb(kPg);
  for (uint64_t offset = 0; offset < kBlockBytes; offset += 2) comb.write(c_, offset, "x");
  submit(comb);
  settle();
  EXPECT_EQ(ranges_of(c_), (Ranges{{0, kBlockBytes - 1}}));
}

TEST_P(Contract, FiemapHoles) {
  constexpr uint64_t kExtents = 4000;
  constexpr uint64_t kStride = 64 * kKiB;
  for (uint64_t first = 0; first < kExtents; first += 100) {
    Batch batch(kPg);
    for (uint64_t i = first; i < first + 100; ++i) batch.write(a_, i * kStride, "foo");
    submit(batch);
  }
  for (int pass = 0; pass < 2; ++pass) {
    const Ranges all = store_->data_ranges(a_, {0, kMaxObjectBytes}).value_or(Ranges{});
    ASSERT_EQ(all.size(), kExtents);
    EXPECT_EQ(all.back(), (ByteRange{(kExtents - 1) * kStride, 3}));
    EXPECT_EQ(store_->data_ranges(a_, {kStride + 1, kStride}),
              (Ranges{{kStride + 1, all[1].length - 1}, {2 * kStride, 1}}));
    EXPECT_EQ(store_->data_ranges(a_, {kBlockBytes, kStride - kBlockBytes}), Ranges{});
    EXPECT_EQ(store_->data_ranges(a_, {0, 0}), Ranges{});
    settle();
  }
}

TEST_P(Contract, SmallBlockWrites) {
  const std::string first = pattern(1, kBlockBytes), second = pattern(2, kBlockBytes);
  submit(Batch(kPg).write(a_, 0, first));
  EXPECT_EQ(read(a_, 0, 4 * kBlockBytes), first);
  submit(Batch(kPg).write(a_, 3 * kBlockBytes, second));
  EXPECT_EQ(read(a_), first + zeros(2 * kBlockBytes) + second);
  submit(Batch(kPg).write(a_, 2 * kBlockBytes, first).write(a_, 0, second));
  EXPECT_EQ(read(a_), second + zeros(kBlockBytes) + first + second);
  EXPECT_EQ(read(a_, 4 * kBlockBytes - 1, 2), second.substr(kBlockBytes - 1));
  EXPECT_EQ(read(a_, 4 * kBlockBytes, 1), "");
  EXPECT_EQ(read(a_, 9 * kBlockBytes, 1), "");
  EXPECT_EQ(read(a_, 5, 0), "");
}

TEST_P(Contract, BufferCacheReadTest) {
  submit(Batch(kPg).write(a_, 0, "abcde").write(a_, 5, "abcde"));
  EXPECT_EQ(read(a_), "abcdeabcde");
  settle();
  submit(Batch(kPg).write(a_, 3, "123").write(a_, 12, "xy").write(a_, 4, "_"));
  EXPECT_EQ(read(a_), "abc1_3bcde" + zeros(2) + "xy");
  store_->drop_caches();
  EXPECT_EQ(read(a_, 2, 5), "c1_3b");
}

TEST_P(Contract, SmallWritesOfAPrimarySsdStayInTheCache) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kBlockBytes)));
  submit(Batch(kPg).write(b_, 0, pattern(2, kBlockBytes)).as_backup());
  settle();
  read(a_);
  EXPECT_EQ(metric("cache_misses"), GetParam().journaled ? 1 : 0);
  read(b_);
  EXPECT_EQ(metric("cache_misses"), GetParam().journaled ? 2 : 1);
}

TEST_P(Contract, SimpleObjectTest) {
  EXPECT_EQ(model::read(*store_, a_, {0, 5}), std::nullopt);
  submit(Batch(kPg).write(a_, 0, "before"));
  submit(Batch(kPg).remove(a_).touch(a_));
  EXPECT_EQ(read(a_), "");
  submit(Batch(kPg).write(a_, 0, "abcde").remove(a_).write(a_, 5, "fgh"));
  EXPECT_EQ(read(a_), zeros(5) + "fgh");
  submit(Batch(kPg).write(a_, 8, "ijk").truncate(a_, 10));
  EXPECT_EQ(read(a_), zeros(5) + "fghij");
  submit(Batch(kPg).remove(a_).truncate(a_, 10));
  EXPECT_FALSE(exists(a_));
}

TEST_P(Contract, ManySmallWrite) {
  sim::Random random(1);
  for (uint32_t i = 0; i < 1000; ++i) {
    submit(Batch(kPg).write(a_, i * kBlockBytes, pattern(i, kBlockBytes)));
    submit(Batch(kPg).write(b_, random.below(1024) * kBlockBytes, pattern(1000 + i, kBlockBytes)));
    if (i % 8 == 0) store_->sync();
  }
  EXPECT_EQ(size(a_), 1000 * kBlockBytes);
  EXPECT_EQ(read(a_, 999 * kBlockBytes), pattern(999, kBlockBytes));
}

TEST_P(Contract, MultiSmallWriteSameBlock) {
  for (uint64_t i = 0; i < 6; ++i) {
    submit(Batch(kPg).write(a_, 2 * i, std::string(3, 'a' + i)).write(a_, 4094 + i, "zz"),
           Recorder::completion(i));
    if (i % 2 == 1) store_->step(Step::seal);
  }
  store_->sync();
  EXPECT_EQ(recorder_.numbers(), (std::vector<uint64_t>{0, 1, 2, 3, 4, 5}));
  EXPECT_EQ(read(a_), "aabbccddeefff" + zeros(4094 - 13) + "zzzzzzz");
}

TEST_P(Contract, SmallSkipFront) {
  submit(Batch(kPg).touch(a_).truncate(a_, 3000));
  submit(Batch(kPg).write(a_, kBlockBytes, pattern(1, kBlockBytes)));
  EXPECT_EQ(read(a_), zeros(kBlockBytes) + pattern(1, kBlockBytes));
}

TEST_P(Contract, AppendDeferredVsTailCache) {
  constexpr uint64_t kLength = kBlockBytes / 3;
  submit(Batch(kPg).write(a_, 0, pattern(1, kLength)));
  remount();
  submit(Batch(kPg).write(a_, kLength, pattern(2, kLength)));
  submit(Batch(kPg).write(a_, 2 * kLength, pattern(3, kBlockBytes)));
  EXPECT_EQ(read(a_), pattern(1, kLength) + pattern(2, kLength) + pattern(3, kBlockBytes));
}

TEST_P(Contract, AppendZeroTrailingSharedBlock) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 3000)));
  settle();
  submit(Batch(kPg).truncate(a_, 1000).clone(a_, b_));
  submit(Batch(kPg).write(a_, 3500, "tail").truncate(b_, kBlockBytes));
  EXPECT_EQ(read(a_), pattern(1, 1000) + zeros(2500) + "tail");
  EXPECT_EQ(read(b_), pattern(1, 1000) + zeros(kBlockBytes - 1000));
}

TEST_P(Contract, SmallSequentialUnaligned) {
  std::string expected;
  for (uint32_t i = 0; i < 1000; ++i) {
    submit(Batch(kPg).write(a_, expected.size(), pattern(i, 1000)));
    expected += pattern(i, 1000);
    if (i % 3 == 0) store_->sync();
  }
  EXPECT_TRUE(read(a_) == expected);
}

TEST_P(Contract, ManyBigWrite) {
  sim::Random random(1);
  for (uint32_t i = 0; i < 4; ++i) {
    submit(Batch(kPg).write(a_, i * 4 * kMiB, pattern(i, 4 * kMiB)));
    submit(Batch(kPg).write(b_, random.below(256) * 4 * kMiB, pattern(10 + i, 4 * kMiB)));
    submit(Batch(kPg).write(b_, random.below(kGiB), pattern(20 + i, 4 * kMiB)));
    submit(Batch(kPg).zero(b_, random.below(kGiB), 16 * kMiB));
  }
  submit(Batch(kPg).write(b_, kGiB, pattern(30, 4 * kMiB)));
  EXPECT_TRUE(read(b_, kGiB, 4 * kMiB) == pattern(30, 4 * kMiB));
}

TEST_P(Contract, BigWriteBigZero) {
  submit(Batch(kPg).write(a_, 0, pattern(1, kMiB)));
  submit(Batch(kPg).zero(a_, kMiB / 4, kMiB / 2));
  submit(Batch(kPg).write(a_, kMiB / 2, pattern(2, kBlockBytes)));
  EXPECT_TRUE(read(a_, kMiB / 4, kMiB / 2) ==
              zeros(kMiB / 4) + pattern(2, kBlockBytes) + zeros(kMiB / 4 - kBlockBytes));
}

TEST_P(Contract, MiscFragmentTests) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 512 * kKiB)));
  submit(Batch(kPg).write(a_, kMiB, pattern(2, 512 * kKiB)));
  EXPECT_EQ(read(a_, 512 * kKiB - 1, 1024), pattern(1, 512 * kKiB).back() + zeros(1023));
  submit(Batch(kPg).write(a_, kMiB - kBlockBytes, pattern(3, 512 * kKiB)));
  EXPECT_EQ(read(a_, kMiB - kBlockBytes - 5, 10), zeros(5) + pattern(3, 5));
}

TEST_P(Contract, ZeroVsObjectSize) {
  submit(Batch(kPg).write(a_, 0, "abcde").zero(a_, 1, 2));
  EXPECT_EQ(read(a_), "a" + zeros(2) + "de");
  submit(Batch(kPg).zero(a_, 4, 200).zero(b_, 10, 1));
  EXPECT_EQ(size(a_), 204);
  EXPECT_EQ(read(b_), zeros(11));
}

TEST_P(Contract, ZeroLengthWrite) {
  submit(Batch(kPg).write(a_, kMiB, ""));
  EXPECT_EQ(size(a_), 0);
}

TEST_P(Contract, ZeroLengthZero) {
  submit(Batch(kPg).zero(a_, kMiB, 0));
  EXPECT_EQ(size(a_), 0);
}

TEST_P(Contract, SetAllocHint) {
  submit(Batch(kPg).set_alloc_hint(a_, 4 * kMiB, 4 * kKiB));
  EXPECT_FALSE(exists(a_));
  submit(Batch(kPg).touch(a_).set_alloc_hint(a_, 4 * kMiB, 4 * kKiB));
  EXPECT_EQ(size(a_), 0);
}

TEST_P(Contract, DataEndsAtTheLimit) {
  submit(Batch(kPg).write(a_, kMaxObjectBytes - 3, "end"));
  EXPECT_EQ(read(a_, kMaxObjectBytes - 4, ~uint64_t{0}), zeros(1) + "end");
  EXPECT_EQ(try_submit(Batch(kPg).write(a_, kMaxObjectBytes, "x")), EFBIG);
  EXPECT_EQ(try_submit(Batch(kPg).write(a_, ~uint64_t{0}, "xx")), EFBIG);
  EXPECT_EQ(try_submit(Batch(kPg).zero(a_, 2, ~uint64_t{0})), EFBIG);
  EXPECT_EQ(try_submit(Batch(kPg).truncate(a_, kMaxObjectBytes + 1)), EFBIG);
  EXPECT_EQ(try_submit(Batch(kPg).clone_range(a_, b_, 0, 2, kMaxObjectBytes - 1)), EFBIG);
}

TEST_P(NoParity, DamagedDataGivesEioForThatObjectAlone) {
  const std::string data = pattern(1, 256 * kKiB);
  submit(Batch(kPg).write(a_, 0, data).write(b_, 0, pattern(2, 256 * kKiB)));
  remount();
  ASSERT_EQ(find(data.substr(8 * kBlockBytes, 64)).size(), 1);
  spoil(data.substr(8 * kBlockBytes));

  model::Unreadable unreadable;
  model::Comparison(*store_, model_, &unreadable).whole_store();
  EXPECT_TRUE(unreadable.data == std::set{a_});
  EXPECT_EQ(unreadable.metadata, 0);
  // As Ceph repairs it from another copy.
  submit(Batch(kPg).remove(a_).write(a_, 0, data));
}

}  // namespace
}  // namespace tandem::contract

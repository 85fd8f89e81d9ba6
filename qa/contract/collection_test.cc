#include <algorithm>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

TEST_P(Contract, Trivial) {
  store_.reset();
  devices_ = GetParam().format(
      {.data_bytes = kMinDeviceBytes, .log_bytes = kMinLogBytes},
      [&](const std::string& name, uint64_t bytes) { return machine_->add_device(name, bytes); },
      2);
  model_ = {};
  check_and_mount();
  EXPECT_TRUE(store_->collections().empty());
  EXPECT_TRUE(store_->alerts().empty());
}

TEST_P(Contract, TrivialRemount) {
  submit(Batch(kPg).remove_collection());
  remount();
  remount();
  EXPECT_TRUE(store_->collections().empty());
}

TEST_P(Contract, FormatForgetsTheStoreBefore) {
  submit(Batch(kPg).write(a_, 0, "old"));
  store_->sync();
  store_.reset();
  auto next = devices_.begin();
  devices_ = GetParam().format(
      {.data_bytes = 512 * kMiB, .log_bytes = 16 * kMiB},
      [&](const std::string&, uint64_t) { return *next++; }, 2);
  model_ = {};
  check_and_mount();
  EXPECT_FALSE(exists(a_));
}

TEST_P(Contract, DevicesAreKnownInAnyOrder) {
  submit(Batch(kPg).write(a_, 0, "data"));
  std::ranges::reverse(devices_);
  remount();
  EXPECT_EQ(read(a_), "data");
}

// The engine's part of collect_metadata.
TEST_P(Contract, MetricsKeepTheirOrder) {
  const auto names = [&] {
    std::vector<std::string> all;
    for (const Metric& one : store_->metrics()) all.emplace_back(one.name);
    return all;
  };
  const std::vector<std::string> before = names();
  const uint64_t transactions = metric("transactions");
  submit(Batch(kPg).touch(a_));
  store_->sync();
  EXPECT_EQ(metric("transactions"), transactions + 1);
  remount();
  EXPECT_EQ(names(), before);
}

TEST_P(Contract, SimpleRemount) {
  submit(Batch(kPg).write(a_, 0, "data"));
  remount();
  EXPECT_EQ(read(a_), "data");
  submit(Batch(kPg).remove(a_).remove_collection());
  remount();
  EXPECT_EQ(store_->collection_bits(kPg), std::nullopt);
  submit(Batch(kPg).make_collection(3));
  remount();
  EXPECT_EQ(store_->collection_bits(kPg), 3);
  EXPECT_TRUE(list(kPg).empty());
}

void make_and_remove_twice(Store& store, const CollectionId& collection, uint32_t bits) {
  for (int round = 0; round < 2; ++round) {
    store.submit(Batch(collection).make_collection(bits).transaction());
    EXPECT_EQ(store.collection_bits(collection), bits);
    store.submit(Batch(collection).remove_collection().transaction());
    EXPECT_FALSE(store.list(collection, {}, {}, 1));
  }
}

TEST_P(Contract, SimpleMetaColTest) { make_and_remove_twice(*store_, kMeta, 0); }

TEST_P(Contract, SimplePGColTest) {
  make_and_remove_twice(*store_, {.pool = 2, .seed = 5, .shard = 1}, 4);
}

// The hint has no op in the engine: the rest of its transaction is all that arrives.
TEST_P(Contract, SimpleColPreHashTest) {
  const CollectionId pg{.pool = 15, .seed = 100};
  submit(Batch(pg).make_collection(7));
  submit(Batch(pg));
  EXPECT_TRUE(list(pg).empty());
}

TEST_P(Contract, CollectionErrors) {
  const CollectionId unknown{.pool = 9};
  EXPECT_EQ(try_submit(Batch(kPg).make_collection(0)), EEXIST);
  EXPECT_EQ(try_submit(Batch(unknown).touch(a_)), ENOENT);
  EXPECT_EQ(try_submit(Batch(unknown).remove(a_)), ENOENT);
  EXPECT_EQ(try_submit(Batch(unknown).remove_collection()), ENOENT);
  EXPECT_EQ(try_submit(Batch(unknown).set_bits(1)), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).split(unknown, 1)), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).merge_into(unknown, 0)), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).touch(a_).remove_collection()), ENOTEMPTY);
  EXPECT_EQ(try_submit(Batch(kPg).touch(a_).remove(a_).remove_collection()), 0);
}

TEST_P(Contract, ObjectOfAnotherPoolIsAccepted) {
  const ObjectId stranger{.pool = 7, .name = "stranger"};
  submit(Batch(kPg).write(stranger, 0, "data"));
  EXPECT_EQ(read(stranger), "data");
  submit(Batch(kPg).remove(stranger));
}

// ColSplitTest0, 1, 1Clones, 2 and 2Clones.
TEST_P(Contract, ColSplitTest) {
  int64_t pool = 50;
  for (const auto& [bits, count, clones] : {std::tuple(5U, 10U, false),
                                            {11, 1000, false},
                                            {11, 1000, true},
                                            {7, 100, false},
                                            {7, 100, true}}) {
    const CollectionId parent{.pool = ++pool};
    const CollectionId child{.pool = pool, .seed = 1U << bits};
    Batch batch(parent);
    batch.make_collection(bits);
    for (uint32_t i = 0; i < count; ++i) {
      ObjectId name{.pool = i % 5 == 0 ? temp_pool_of(pool) : pool, .hash = i << bits, .name = "o"};
      ObjectId snapshot = name;
      snapshot.snap = 1;
      batch.write(name, 0, "small");
      if (clones) batch.clone(name, snapshot);
      if (i % 100 == 99) submit(std::exchange(batch, Batch(parent)));
    }
    submit(batch);
    const size_t total = list(parent).size();
    ASSERT_EQ(total, clones ? 2 * count : count);

    submit(Batch(child).make_collection(bits + 1).in(parent).split(child, bits + 1));
    for (const CollectionId& half : {parent, child}) {
      EXPECT_EQ(store_->collection_bits(half), bits + 1);
      EXPECT_EQ(list(half).size(), total / 2);
      for (const ObjectId& name : list(half)) ASSERT_EQ(name.hash & child.seed, half.seed);
    }
    remount();
    submit(Batch(child).merge_into(parent, bits).in(parent).set_bits(bits));
    EXPECT_EQ(store_->collection_bits(child), std::nullopt);
    EXPECT_EQ(list(parent).size(), total);
  }
}

TEST_P(Contract, OneTransactionSplitsOffSeveralChildren) {
  Batch batch(kPg);
  for (uint32_t hash = 0; hash < 8; ++hash) batch.touch(object("o", hash));
  for (uint32_t seed = 1; seed < 4; ++seed) {
    const CollectionId child{.pool = kPg.pool, .seed = seed};
    batch.in(child).make_collection(2).in(kPg).split(child, 2);
  }
  submit(batch);
  for (uint32_t seed = 0; seed < 4; ++seed) {
    EXPECT_TRUE(list({.pool = kPg.pool, .seed = seed}) ==
                (std::vector{object("o", seed), object("o", seed + 4)}));
  }
}

}  // namespace
}  // namespace tandem::contract

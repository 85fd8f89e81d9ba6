#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

// Gives the object all four parts.
Batch whole_object(const ObjectId& name, const std::string& text) {
  Batch batch(kPg);
  batch.write(name, 0, text).set_attr(name, text, "attr");
  batch.set_omap(name, text, "omap").set_omap_header(name, text);
  return batch;
}

void expect_whole_object(Store& store, const ObjectId& name, const std::string& text) {
  EXPECT_EQ(store.stat(name).value_or(ObjectStat{}).size, text.size());
  EXPECT_EQ(store.attrs(name), (Attrs{{text, "attr"}}));
  EXPECT_EQ(store.omap_scan(name, "", 9), (OmapEntries{{text, "omap"}}));
  EXPECT_EQ(store.omap_header(name), text);
}

TEST_P(Contract, SimpleCloneTest) {
  for (const uint64_t length : {uint64_t{100}, 8 * kKiB, 300 * kKiB + 1}) {
    const std::string data = pattern(1, length);
    submit(Batch(kPg).remove(a_).write(a_, 0, data).clone(a_, b_));
    submit(Batch(kPg).write(a_, 10, "source").write(b_, 50, "clone"));
    EXPECT_TRUE(read(a_) == std::string(data).replace(10, 6, "source"));
    settle();
    submit(Batch(kPg).remove(a_));
    EXPECT_TRUE(read(b_) == std::string(data).replace(50, 5, "clone"));
    remount();
  }
  EXPECT_EQ(try_submit(Batch(kPg).clone(a_, c_)), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).clone(b_, object("c", 1))), EINVAL);
  EXPECT_EQ(try_submit(Batch(kPg).remove_collection()), ENOTEMPTY);
}

TEST_P(Contract, OmapCloneTest) {
  submit(whole_object(a_, "source"));
  submit(whole_object(b_, "to be replaced"));
  settle();
  submit(Batch(kPg).clone(a_, b_).clone(a_, c_).set_omap(a_, "later", "").clear_omap(c_));
  expect_whole_object(*store_, b_, "source");
  EXPECT_EQ(store_->omap_header(a_), "source");
}

TEST_P(Contract, SimpleCloneRangeTest) {
  submit(Batch(kPg).write(a_, 10, "abcde"));
  submit(Batch(kPg).clone_range(a_, b_, 10, 5, 10));
  EXPECT_EQ(read(b_), zeros(10) + "abcde");
  submit(Batch(kPg).clone_range(a_, b_, 8, 4, 12));
  EXPECT_EQ(read(b_), zeros(10) + "ab" + zeros(2) + "ab");
  submit(Batch(kPg).truncate(a_, kMiB).clone_range(a_, b_, 0, kMiB, 0));
  EXPECT_EQ(size(b_), kMiB);
  EXPECT_EQ(try_submit(Batch(kPg).clone_range(a_, b_, 1, kMiB, 0)), EINVAL);
  EXPECT_NE(try_submit(Batch(kPg).clone_range(a_, b_, 2, ~uint64_t{0}, 0)), 0);
  EXPECT_EQ(try_submit(Batch(kPg).clone_range(c_, b_, 0, 0, 0)), ENOENT);
}

TEST_P(Contract, CloneRangeAtEveryAlignment) {
  const std::string data = pattern(1, 300 * kKiB);
  submit(Batch(kPg).write(a_, 0, data));
  for (const uint64_t from : {0, 1, 4096}) {
    for (const uint64_t to : {0, 1, 8192}) {
      for (const uint64_t length : {1, 4096, 200'001}) {
        submit(Batch(kPg).write(b_, 0, pattern(2, 220'000)).clone_range(a_, b_, from, length, to));
        ASSERT_TRUE(read(b_) == pattern(2, 220'000).replace(to, length, data, from, length));
      }
    }
  }
}

TEST_P(Contract, Rename) {
  submit(Batch(kPg).write(a_, 0, "first"));
  submit(Batch(kPg).rename(a_, b_).write(a_, 0, "2nd"));
  EXPECT_EQ(read(a_), "2nd");
  EXPECT_EQ(read(b_), "first");
  EXPECT_EQ(try_submit(Batch(kPg).rename(a_, b_)), EEXIST);
  submit(Batch(kPg).rename(a_, c_).rename(b_, a_).rename(c_, b_));
  EXPECT_EQ(read(a_), "first");
  EXPECT_EQ(read(b_), "2nd");
}

TEST_P(Contract, MoveRename) {
  ObjectId temporary = object("temp", 77);
  temporary.pool = temp_pool_of(kPg.pool);
  submit(whole_object(a_, "old"));
  submit(whole_object(temporary, "recovered"));
  settle();
  submit(Batch(kPg).remove(a_).rename(temporary, a_));
  expect_whole_object(*store_, a_, "recovered");
  EXPECT_FALSE(exists(temporary));
}

TEST_P(Contract, TryMoveRename) {
  submit(Batch(kPg).rename(a_, b_));
  EXPECT_TRUE(list(kPg).empty());
  submit(Batch(kPg).write(b_, 0, "kept").rename(a_, b_));
  EXPECT_EQ(read(b_), "kept");
}

TEST_P(Contract, BigRGWObjectName) {
  const ObjectId head = object(std::string(1500, 'r') + "_shadow");
  ObjectId first = head, second = head;
  first.generation = 1;
  second.generation = 2;
  submit(Batch(kPg).write(head, 0, "1").rename(head, first).write(head, 0, "2"));
  submit(Batch(kPg).rename(head, second).remove(first));
  EXPECT_TRUE(list(kPg) == std::vector{second});
  EXPECT_EQ(read(second), "2");
}

TEST_P(Contract, LongnameSplitTest) {
  const auto name = [](int i) { return object(std::string(2000, 'n') + std::to_string(i), 5); };
  for (int i = 0; i < 320; ++i) submit(Batch(kPg).write(name(i), 0, std::to_string(i)));
  submit(Batch(kPg).rename(name(319), name(1000)));
  EXPECT_EQ(read(name(1000)), "319");
  EXPECT_EQ(list(kPg).size(), 320);
}

}  // namespace
}  // namespace tandem::contract

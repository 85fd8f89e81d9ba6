#include <algorithm>

#include "qa/contract/fixture.h"
#include "qa/model/compare.h"

namespace tandem::contract {
namespace {

using Names = std::vector<ObjectId>;

// Ascending by the contract: each differs from the one before in a weightier way than the
// fields that fall.
Names ascending_names() {
  using namespace std::string_literals;
  return {
      {.pool = -3, .hash = ~0U, .name = "temp"},
      {.pool = 1, .hash = 0, .name = ""},
      {.pool = 1, .hash = 0, .name = "\0"s},
      {.pool = 1, .hash = 0, .name = "a", .snap = 1, .generation = 1},
      {.pool = 1, .hash = 0, .name = "a", .snap = 1},
      {.pool = 1, .hash = 0, .name = "a", .snap = 256, .generation = 0},
      {.pool = 1, .hash = 0, .name = "a"},
      {.pool = 1, .hash = 0, .locator = "a", .name = "z"},
      {.pool = 1, .hash = 0, .name = "a\0"s},
      {.pool = 1, .hash = 0, .name = "a\x01"},
      {.pool = 1, .hash = 0, .locator = "b", .name = "a"},
      {.pool = 1, .hash = 0, .name = "b"},
      {.pool = 1, .hash = 0, .name = "\x7f"},
      {.pool = 1, .hash = 0, .name = "\x80"},
      {.pool = 1, .hash = 0, .name = "\xff"},
      {.pool = 1, .hash = 0, .nspace = "\0"s, .name = "a"},
      {.pool = 1, .hash = 0, .nspace = "n", .name = ""},
      {.pool = 1, .hash = 0x8000'0000, .name = "a"},
      {.pool = 1, .hash = 2, .name = "a"},
      {.pool = 1, .hash = 1, .name = "a"},
  };
}

Batch touch_all(const CollectionId& collection, std::span<const ObjectId> names) {
  Batch batch(collection);
  for (const ObjectId& name : names) batch.touch(name);
  return batch;
}

TEST(ObjectOrder, Sort) {
  Names names = ascending_names();
  names.push_back({.shard = 0, .pool = -9});
  names.push_back({.shard = 1, .pool = -10});
  for (size_t i = 0; i < names.size(); ++i) {
    for (size_t j = 0; j < names.size(); ++j)
      EXPECT_EQ(names[i] < names[j], i < j) << i << " " << j;
  }
}

TEST_P(Contract, HashCollisionSorting) {
  const Names names = ascending_names();
  submit(touch_all(kPg, names));
  for (int pass = 0; pass < 2; ++pass) {
    for (size_t first = 0; first < names.size(); ++first) {
      for (size_t end = first; end < names.size(); ++end) {
        const Listing got = store_->list(kPg, names[first], names[end], 99).value_or(Listing{});
        ASSERT_TRUE(got.objects == Names(&names[first], &names[end])) << first << " " << end;
        ASSERT_TRUE(got.next == names[end]) << first << " " << end;
      }
    }
    remount();
  }
}

TEST_P(Contract, UnprintableCharsName) {
  std::string bytes;
  for (int byte = 0; byte < 256; ++byte) {
    bytes += static_cast<char>(byte);
    submit(Batch(kPg).touch(object(bytes.substr(byte))));
  }
  submit(Batch(kPg).write(object(bytes), 0, "data").set_omap(object(bytes), bytes, bytes));
  remount();
  EXPECT_EQ(read(object(bytes)), "data");
  EXPECT_EQ(list(kPg).size(), 257);
}

TEST_P(Contract, SimpleObjectLongnameTest) {
  ObjectId name = object(std::string(2048, '\0'));
  name.locator = std::string(2048, '\xff');
  name.nspace = std::string(256, 's');
  submit(Batch(kPg).write(name, 0, "data"));
  remount();
  EXPECT_TRUE(list(kPg) == Names{name});
}

TEST_P(Contract, SimpleListTest) {
  Names names;
  for (uint32_t i = 0; i < 200; ++i) names.push_back(object(std::to_string(i), i * 7919));
  submit(touch_all(kPg, std::span(names).first(100)));
  settle();
  submit(touch_all(kPg, std::span(names).last(100)));
  std::ranges::sort(names);
  EXPECT_TRUE(list(kPg) == names);
  for (const size_t page : {1, 50, 199, 200}) {
    model::Comparison(*store_, model_).collection(kPg, page);
  }
  const Listing none = store_->list(kPg, {}, {}, 0).value_or(Listing{});
  EXPECT_TRUE(none.objects.empty() && none.next == names[0]);
}

TEST_P(Contract, ListEndTest) {
  submit(Batch(kPg).touch(a_).touch(b_).touch(c_));
  Listing got = store_->list(kPg, {}, b_, 9).value_or(Listing{});
  EXPECT_TRUE(got.objects == Names{a_} && got.next == b_);
  got = store_->list(kPg, object("aa"), object("bb"), 9).value_or(Listing{});
  EXPECT_TRUE(got.objects == Names{b_} && got.next == c_);
  got = store_->list(kPg, ObjectId{.pool = -99}, ObjectId{.pool = 99}, 9).value_or(Listing{});
  EXPECT_TRUE(got.objects == (Names{a_, b_, c_}) && !got.next);
  got = store_->list(kPg, ObjectId{.pool = 99}, {}, 9).value_or(Listing{{a_}});
  EXPECT_TRUE(got.objects.empty() && !got.next);
}

TEST_P(Contract, ListTopHashInMeta) {
  const ObjectId top{.hash = ~0U, .name = "top"};
  submit(Batch(kMeta).make_collection(0).touch(top));
  EXPECT_TRUE(list(kMeta) == Names{top});
}

TEST_P(Contract, ListTopHashInPG) {
  const CollectionId last{.pool = 2, .seed = 7};
  const ObjectId top{.pool = 2, .hash = ~0U, .name = "top"};
  submit(Batch(last).make_collection(3).touch(top));
  submit(Batch({.pool = 3}).make_collection(0).touch({.pool = 3}));
  EXPECT_TRUE(list(last) == Names{top});
}

TEST_P(Contract, MultipoolListTest) {
  const ObjectId temporary{.pool = temp_pool_of(kPg.pool), .hash = 9, .name = "z"};
  submit(Batch(kPg).touch(a_).touch(temporary));
  // Between the two in the order of objects.
  submit(Batch({.pool = 0}).make_collection(0).touch({.pool = 0}).touch({.pool = -2}));
  submit(Batch(kMeta).make_collection(0).touch({.name = "map"}));
  EXPECT_TRUE(list(kPg) == (Names{temporary, a_}));
  EXPECT_TRUE(store_->list(kPg, {}, {}, 1).value_or(Listing{}).next == a_);
  EXPECT_EQ(try_submit(Batch(kPg).remove(a_).remove_collection()), ENOTEMPTY);
}

TEST_P(Contract, ManyObjectTest) {
  for (uint32_t i = 0; i < 2000; ++i) submit(Batch(kPg).touch(object(std::to_string(i), i * i)));
  model::Comparison(*store_, model_).collection(kPg, 50);
  settle();
  // As the OSD removes a PG.
  size_t removed = 0;
  for (Names page; !(page = store_->list(kPg, {}, {}, 30).value_or(Listing{}).objects).empty();) {
    Batch batch(kPg);
    for (const ObjectId& name : page) batch.remove(name);
    submit(batch);
    removed += page.size();
  }
  EXPECT_EQ(removed, 2000);
}

TEST_P(Contract, HashCollisionTest) {
  for (int space = 0; space < 10; ++space) {
    Names names(1000, object("", 0xabcd));
    for (size_t i = 0; i < names.size(); ++i) {
      names[i].nspace = std::to_string(space);
      names[i].name = std::string(100, 'a') + std::to_string(i);
    }
    submit(touch_all(kPg, names));
  }
  EXPECT_EQ(list(kPg).size(), 10'000);
  model::Comparison(*store_, model_).collection(kPg, 60);
}

// A scrub restarts at the least name that a hash can have, which need not exist.
TEST_P(Contract, ScrubTest) {
  const CollectionId shard{.pool = 4, .shard = 1};
  submit(Batch({.pool = 4, .shard = 2}).make_collection(0).touch({.shard = 2, .pool = 4}));
  Names names;
  for (uint32_t i = 0; i < 300; ++i) {
    names.push_back(
        {.shard = 1, .pool = 4, .hash = i / 3, .name = "o", .generation = i % 3 - 1ULL});
  }
  submit(Batch(shard).make_collection(0));
  submit(touch_all(shard, names));
  std::ranges::sort(names);

  Names seen;
  for (std::optional<ObjectId> start;;) {
    const Listing page = store_->list(shard, start, {}, 20).value_or(Listing{});
    seen.insert(seen.end(), page.objects.begin(), page.objects.end());
    if (!page.next) break;
    start = {.shard = 1, .pool = 4, .hash = page.next->hash, .snap = 0, .generation = 0};
    while (seen.back().hash == page.next->hash) seen.pop_back();
  }
  EXPECT_TRUE(seen == names);
}

TEST_P(Contract, TwoHash) {
  Batch batch(kPg);
  for (uint32_t i = 0; i < 360; ++i) batch.touch(object("", i << 16 | (i < 8 ? 0xa1 : 0xb1)));
  submit(batch);
  for (uint32_t i = 1; i < 16; ++i) submit(Batch(kPg).remove(object("", i << 16 | 0xa1)));
  EXPECT_TRUE(exists(object("", 0xa1)));
  EXPECT_EQ(list(kPg).size(), 353);
}

}  // namespace
}  // namespace tandem::contract

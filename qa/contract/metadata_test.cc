#include <fmt/core.h>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

TEST_P(Contract, SimpleAttrTest) {
  EXPECT_EQ(store_->attrs(a_), std::nullopt);
  EXPECT_EQ(try_submit(Batch(kPg).set_attr(a_, "x", "1")), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).remove_attr(a_, "x")), ENOENT);
  submit(Batch(kPg).clear_attrs(a_));
  EXPECT_TRUE(list(kPg).empty());
  submit(Batch(kPg).touch(a_).remove_attr(a_, "x"));
  EXPECT_EQ(store_->attrs(a_), Attrs{});
  submit(Batch(kPg).set_attr(a_, "x", "1").set_attr(a_, "empty", "").set_attr(a_, "x", "2"));
  EXPECT_EQ(store_->attrs(a_), (Attrs{{"empty", ""}, {"x", "2"}}));
}

TEST_P(Contract, XattrTest) {
  const std::string big = pattern(1, 10'000);
  submit(Batch(kPg).touch(a_).set_attr(a_, "1", "small").set_attr(a_, "2", big));
  submit(Batch(kPg).set_attr(a_, "1", big).set_attr(a_, "3", big).remove_attr(a_, "2"));
  remount();
  EXPECT_EQ(store_->attrs(a_), (Attrs{{"1", big}, {"3", big}}));
  submit(Batch(kPg).clear_attrs(a_));
  EXPECT_EQ(store_->attrs(a_), Attrs{});
}

TEST_P(Contract, AttrSynthetic) {
  sim::Random random(1);
  for (uint32_t i = 1; i <= 500; ++i) {
    const ObjectId name = object(std::to_string(random.below(8)));
    std::string attr = std::to_string(random.below(10));
    Batch batch(kPg);
    batch.touch(name);
    if (random.one_in(4)) {
      batch.remove_attr(name, std::move(attr));
    } else {
      batch.set_attr(name, std::move(attr), pattern(i, (64 * kKiB) >> random.below(18)));
    }
    submit(batch);
    ASSERT_TRUE(store_->attrs(name) == model_.find(name)->attrs);
    if (i % 200 == 0) remount();
  }
}

TEST_P(Contract, OmapSimple) {
  EXPECT_EQ(store_->omap_header(a_), std::nullopt);
  EXPECT_EQ(store_->omap_scan(a_, "", 9), std::nullopt);
  submit(Batch(kPg).touch(a_));
  EXPECT_EQ(store_->omap_header(a_), "");
  EXPECT_EQ(store_->omap_scan(a_, "", 9), OmapEntries{});
  submit(Batch(kPg).set_omap(a_, "b", "2").set_omap(a_, "a", "").set_omap_header(a_, "head"));
  EXPECT_EQ(store_->omap_header(a_), "head");
  EXPECT_EQ(store_->omap_scan(a_, "", 9), (OmapEntries{{"a", ""}, {"b", "2"}}));
  const std::vector<std::string_view> keys{"b", "absent", "a"};
  EXPECT_EQ(store_->omap_find(a_, keys), (OmapEntries{{"b", "2"}, {"a", ""}}));
}

TEST_P(Contract, OMapTest) {
  EXPECT_EQ(try_submit(Batch(kPg).set_omap(a_, "k", "v")), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).remove_omap(a_, "k")), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).remove_omap_range(a_, "a", "z")), ENOENT);
  EXPECT_EQ(try_submit(Batch(kPg).set_omap_header(a_, "h")), ENOENT);
  submit(Batch(kPg).clear_omap(a_));
  EXPECT_FALSE(exists(a_));

  submit(Batch(kPg).touch(a_).set_omap_header(a_, "head").touch(b_).set_omap(b_, "3", "other"));
  for (char key = '1'; key <= '7'; ++key) {
    submit(Batch(kPg).set_omap(a_, {key}, "v"));
    if (key == '4') settle();
  }
  submit(Batch(kPg).remove_omap(a_, "1").remove_omap(a_, "absent").remove_omap_range(a_, "3", "7"));
  EXPECT_EQ(store_->omap_scan(a_, "", 9), (OmapEntries{{"2", "v"}, {"7", "v"}}));
  submit(Batch(kPg).clear_omap(a_).set_omap(a_, "4", "new"));
  EXPECT_EQ(store_->omap_header(a_), "");
  EXPECT_EQ(store_->omap_scan(a_, "", 9), (OmapEntries{{"4", "new"}}));
}

TEST_P(Contract, OMapIterator) {
  // Half of the keys are in a checkpoint, and some of those are removed after it.
  submit(Batch(kPg).touch(a_).set_omap_header(a_, "head").set_omap(a_, "\xff", "last"));
  for (const int parity : {0, 1}) {
    settle();
    for (int i = parity; i < 200; i += 2) {
      submit(Batch(kPg).set_omap(a_, fmt::format("k{:03}", i), std::to_string(i)));
    }
  }
  submit(Batch(kPg).remove_omap_range(a_, "k050", "k150"));

  OmapEntries seen;
  for (std::string from;; from = seen.back().first + '\0') {
    const OmapEntries page = store_->omap_scan(a_, from, 7).value_or(OmapEntries{});
    seen.insert(seen.end(), page.begin(), page.end());
    if (page.size() < 7) break;
  }
  const Attrs& expected = model_.find(a_)->omap;
  EXPECT_EQ(seen, OmapEntries(expected.begin(), expected.end()));
  EXPECT_EQ(store_->omap_scan(a_, "k049", 2), (OmapEntries{{"k049", "49"}, {"k150", "150"}}));
  EXPECT_EQ(store_->omap_scan(a_, "l", 2), (OmapEntries{{"\xff", "last"}}));
  EXPECT_EQ(store_->omap_scan(a_, "\xff\xff", 2), OmapEntries{});
  EXPECT_EQ(store_->omap_scan(a_, "", 0), OmapEntries{});
}

TEST_P(Contract, RemovedObjectLeavesNothingToItsSuccessor) {
  submit(Batch(kPg).write(a_, 0, "data").set_attr(a_, "x", "1").set_omap(a_, "k", "v"));
  submit(Batch(kPg).set_omap_header(a_, "head"));
  settle();
  submit(Batch(kPg).remove(a_).touch(a_));
  EXPECT_EQ(size(a_), 0);
  EXPECT_EQ(store_->attrs(a_), Attrs{});
  EXPECT_EQ(store_->omap_header(a_), "");
  EXPECT_EQ(store_->omap_scan(a_, "", 9), OmapEntries{});
}

}  // namespace
}  // namespace tandem::contract

#include <random>

#include "osd_glue/test/adapter_fixture.h"

namespace tandem::glue {
namespace {

TEST_F(AdapterTest, PagedWritesAreJoinedFromBothLists) {
  constexpr size_t kPage = ceph::os::Transaction::kPageBytes;
  struct Write {
    size_t offset, head, middle, tail;
  };
  std::mt19937 random(1);
  std::string expected;
  writer.built.features = ceph::os::Transaction::kPagedFeatures;
  for (const auto [offset, head, middle, tail] :
       {Write{0, 0, 2 * kPage, 0}, Write{kPage - 3, 3, kPage, 0}, Write{5, kPage - 5, 3 * kPage, 7},
        Write{1, kPage + 9, 0, 0}, Write{kPage, 0, kPage, 1}, Write{9, 2, 0, 0}}) {
    std::string data(head + middle + tail, 0);
    std::ranges::generate(data, std::ref(random));
    add(a, {.code = OpCode::write, .off = offset, .len = data.size()});
    writer.built.payloads.append(data.substr(0, head) + data.substr(head + middle));
    writer.built.pages.append(data.substr(head, middle));
    add(a, {OpCode::setattr}, {"between", "the writes"});
    expected.resize(std::max(expected.size(), offset + data.size()));
    expected.replace(offset, data.size(), data);
  }
  shred(writer.built.pages, 1000);
  next_transaction();
  write(b, 0, "in the older format");
  queue();
  EXPECT_EQ(read(a), expected);
  EXPECT_EQ(read(b), "in the older format");

  writer.built.features = ceph::os::Transaction::kPagedFeatures;
  add(a, {.code = OpCode::write, .len = kPage});
  prepare_for_deaths();
  EXPECT_DEATH(queue(), "malformed transaction: 4096 bytes are needed and 0 are left");
}

TEST_F(AdapterTest, OmapIterateSaysWhetherItWasStopped) {
  std::string seen;
  const auto walk = [&](OmapStart start, std::string_view last) {
    seen.clear();
    return store.omap_iterate(pg, a, std::move(start), [&](auto key, auto value) {
      seen.append(key).append(value);
      EXPECT_FALSE(store.exists(pg, b));  // Ceph's visitors call the store.
      return key == last ? OmapStep::stop : OmapStep::next;
    });
  };
  EXPECT_EQ(walk({}, ""), -ENOENT);
  add(a, {OpCode::touch});
  add(a, {OpCode::omap_setkeys}, {"a", "1", "b", "2", "c", "3"}, 3);
  queue();
  EXPECT_EQ(walk({}, "b"), 1);
  EXPECT_EQ(seen, "a1b2");
  EXPECT_EQ(walk({"b", OmapStart::kAtKey}, "none"), 0);
  EXPECT_EQ(seen, "b2c3");
  EXPECT_EQ(walk({"b", OmapStart::kAfterKey}, "c"), 1);
  EXPECT_EQ(seen, "c3");
}

TEST_F(AdapterTest, AReadOnlyMountReadsAndWritesNothing) {
  write(a, 0, "data");
  queue();
  pg = {};
  ASSERT_EQ(store.umount(), 0);
  std::filesystem::last_write_time(osd / "block", {});
  ASSERT_EQ(store.mount_readonly(), 0);
  pg = store.open_collection(cid);
  EXPECT_EQ(read(a), "data");
  EXPECT_EQ(store.write_meta("whoami", "1"), -EROFS);
  ASSERT_EQ(store.umount_readonly(), 0);
  EXPECT_EQ(std::filesystem::last_write_time(osd / "block"), std::filesystem::file_time_type());
}

}  // namespace
}  // namespace tandem::glue

#include <random>

#include "osd_glue/adapter/translator.h"
#include "osd_glue/test/adapter_fixture.h"

namespace tandem::glue {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::Pair;

TEST_F(AdapterTest, CommitsThatTheBrakeHoldsKeepTheirOrderAndEndAtUnmount) {
  std::vector<int> expected;
  std::vector<int> completed;
  for (int i = 0; i < 60; ++i) {
    write(object(std::to_string(i)), 0, std::string(i % 2 == 0 ? 4 * kMiB : 1, 'x'));
    writer.built.on_commit.push_back(new Call([&completed, i] { completed.push_back(i); }));
    queue();
    expected.push_back(i);
  }
  ASSERT_EQ(store.umount(), 0);
  EXPECT_EQ(completed, expected);
}

TEST_F(AdapterTest, LargeReadUsesABufferAgainOnlyWhenCephHasLetGo) {
  const std::string first(kMiB, 'a');
  const std::string second(kMiB, 'b');
  write(a, 0, first);
  write(b, 0, second);
  queue();
  const auto read_list = [&](const ghobject_t& object) {
    ceph::bufferlist out;
    EXPECT_EQ(store.read(pg, object, 0, 0, out, 0), kMiB);
    return out;
  };
  ceph::bufferlist held = read_list(a);
  const char* memory = held.c_str();
  const uint32_t first_crc = held.crc32c(0);
  const uint32_t second_crc = read_list(b).crc32c(0);
  EXPECT_NE(first_crc, second_crc);
  EXPECT_EQ(held.to_str(), first);

  held.clear();
  held = read_list(b);
  EXPECT_EQ(static_cast<const void*>(held.c_str()), memory);
  EXPECT_EQ(held.crc32c(0), second_crc);
}

TEST_F(AdapterTest, ReadsClipAndZeroZeroMeansAll) {
  write(a, 2, "cdef");
  queue();
  EXPECT_EQ(read(a), "\0\0cdef"s);
  EXPECT_EQ(read(a, 3, SIZE_MAX), "def");
  EXPECT_EQ(read(a, 3, 0), "");
  EXPECT_EQ(read(a, 9, 4), "");
  EXPECT_EQ(read(b), std::strerror(ENOENT));

  IntervalSet ranges{13, {{2, 1}, {4, 9}, {20, 3}}};
  ceph::bufferlist out;
  EXPECT_EQ(store.readv(pg, a, ranges, out, 0), 3);
  EXPECT_EQ(out.to_str(), "cef");
  EXPECT_THAT(ranges.intervals, ElementsAre(Pair(2, 1), Pair(4, 2)));
  EXPECT_EQ(ranges.total_length, 3);

  write(a, kBlockBytes - 1, "gh");
  write(a, 3 * kBlockBytes, "i");
  queue();
  ranges = {5, {{3, 1}, {kBlockBytes - 1, 2}, {kBlockBytes + 9, 1}, {3 * kBlockBytes, 1}}};
  EXPECT_EQ(store.readv(pg, a, ranges, out, 0), 5);
  EXPECT_EQ(out.to_str(), "dgh\0i"s);
}

TEST_F(AdapterTest, DataOpsOfSeveralTransactionsKeepTheirOwnTables) {
  write(a, 0, "abcdefgh");
  add(a, {.code = OpCode::coll_hint}, {"skipped"});
  write(b, 0, "xy");
  next_transaction();
  add(a, {.code = OpCode::clonerange2,
          .off = 1,
          .len = 3,
          .dest_oid = writer.index_of(b),
          .dest_off = 2});
  add(a, {.code = OpCode::clone, .dest_oid = writer.index_of(object("copy"))});
  add(a, {.code = OpCode::zero, .off = 1, .len = 2});
  add(a, {.code = OpCode::truncate, .off = 5});
  next_transaction();
  add(a, {.code = OpCode::try_rename, .dest_oid = writer.index_of(object("c"))});
  add(b, {.code = OpCode::coll_move_rename, .dest_oid = writer.index_of(a)});
  queue();
  EXPECT_EQ(read(object("c")), "a\0\0de"s);
  EXPECT_EQ(read(object("copy")), "abcdefgh");
  EXPECT_EQ(read(a), "xybcd");
  EXPECT_FALSE(store.exists(pg, b));
}

TEST_F(AdapterTest, AttrsAndOmapSurviveAnyBufferBoundaries) {
  write(a, 0, "some data");
  add(a, {OpCode::setattrs}, {"one", "1", "empty", "", "gone", "3"}, 3);
  add(a, {OpCode::rmattr}, {"gone"});
  add(a, {OpCode::omap_setkeys}, {"k1", "v1", "k2", "v2", "k3", "v3", "k4", "value 4"}, 4);
  add(a, {OpCode::omap_rmkeys}, {"k1"}, 1);
  add(a, {OpCode::omap_rmkeyrange}, {"k2", "k4"});
  add(a, {OpCode::omap_setheader}, {"header"});
  shred(writer.built.payloads, 3);
  shred(writer.built.ops, 50);
  queue();

  EXPECT_EQ(read(a), "some data");
  ceph::bufferptr attr;
  ASSERT_EQ(store.getattr(pg, a, "one", attr), 0);
  EXPECT_EQ(std::string_view(attr.c_str(), attr.length()), "1");
  ASSERT_EQ(store.getattr(pg, a, "empty", attr), 0);
  EXPECT_EQ(attr.length(), 0);
  EXPECT_EQ(store.getattr(pg, a, "gone", attr), -ENODATA);
  EXPECT_EQ(store.getattr(pg, b, "one", attr), -ENOENT);

  ceph::bufferlist header;
  BufferMap omap;
  ASSERT_EQ(store.omap_get(pg, a, &header, &omap), 0);
  EXPECT_EQ(header.to_str(), "header");
  ASSERT_EQ(omap.size(), 1);
  EXPECT_EQ(omap["k4"].to_str(), "value 4");
  Strings present;
  ASSERT_EQ(store.omap_check_keys(pg, a, {"k1", "k4"}, &present), 0);
  EXPECT_THAT(present, ElementsAre("k4"));
}

TEST_F(AdapterTest, WrittenDataIsSharedAndOutlivesItsTransaction) {
  write(a, 0, "data");
  next_transaction();
  const char* original = batch[0].payloads.c_str() + sizeof(uint32_t);
  Translator translator;
  const Payload payload = std::get<op::Write>(translator.translate(batch).ops.at(0)).data;
  const ceph::bufferptr buffer = batch[0].payloads.front();
  translator.release();
  batch.clear();
  EXPECT_EQ(payload.pieces.at(0).data(), original);
  EXPECT_EQ(buffer.raw_nref(), 2);
}

TEST_F(AdapterTest, FiemapEncodesTheRangesThatHoldData) {
  write(a, kMiB, std::string(kBlockBytes, 'x'));
  queue();
  ExtentMap extents;
  ASSERT_EQ(store.fiemap(pg, a, 0, SIZE_MAX, extents), 0);
  EXPECT_THAT(extents, ElementsAre(Pair(kMiB, kBlockBytes)));
  ceph::bufferlist encoded;
  ASSERT_EQ(store.fiemap(pg, a, 0, 2 * kMiB, encoded), 0);
  EXPECT_EQ(encoded.to_str(), "\1\0\0\0\0\0\x10\0\0\0\0\0\0\x10\0\0\0\0\0\0"s);
}

TEST_F(AdapterTest, OmapCursorCrossesPagesAndSurvivesRemoval) {
  EXPECT_FALSE(store.omap_cursor(pg, a).has_value());
  add(a, {OpCode::create});
  queue();
  EXPECT_FALSE(store.omap_cursor(pg, a).value().valid());

  constexpr int kKeys = 3000;
  const auto key = [](int number) { return fmt::format("{:04}", number); };
  for (int i = 0; i < kKeys; ++i) add(a, {OpCode::omap_setkeys}, {key(i), key(i + 1)}, 1);
  queue();
  OmapCursor cursor = store.omap_cursor(pg, a).value();
  int seen = 0;
  for (; cursor.valid(); cursor.next()) {
    ASSERT_EQ(cursor.key(), key(seen));
    ASSERT_EQ(cursor.value(), key(++seen));
  }
  EXPECT_EQ(seen, kKeys);
  cursor.seek("0100");
  EXPECT_EQ(cursor.key(), "0100");
  cursor.seek_after("0100");
  EXPECT_EQ(cursor.key(), "0101");

  add(a, {OpCode::remove});
  queue();
  for (seen = 0; cursor.valid(); cursor.next()) ++seen;
  EXPECT_LT(seen, 100);
}

TEST_F(AdapterTest, ListingAppendsAndNextMayBeStart) {
  for (const char* name : {"a", "b", "c", "d"}) add(object(name), {OpCode::touch});
  queue();
  std::vector<ghobject_t> found;
  ghobject_t cursor;
  ASSERT_EQ(store.collection_list(pg, cursor, max_object(), 1, &found, &cursor), 0);
  ASSERT_EQ(store.collection_list(pg, cursor, max_object(), 2, &found, &cursor), 0);
  EXPECT_THAT(names(found), ElementsAre("a", "b"));
  ASSERT_EQ(store.collection_list(pg, cursor, object("d"), INT_MAX, &found, &cursor), 0);
  EXPECT_EQ(cmp(cursor, object("d")), 0);
  for (int again = 0; again < 2; ++again) {
    ASSERT_EQ(store.collection_list(pg, cursor, max_object(), INT_MAX, &found, &cursor), 0);
    EXPECT_THAT(names(found), ElementsAre("a", "b", "c", "d"));
    EXPECT_TRUE(cursor.max);
  }
}

TEST_F(AdapterTest, HandlesFollowSplitAndMerge) {
  const ghobject_t odd = object("odd", 1);
  const coll_t child_id = to_ceph(CollectionId{1, 1});
  auto child = store.create_new_collection(child_id);
  EXPECT_FALSE(store.collection_exists(child_id));
  add(odd, {OpCode::touch});
  writer.add({.code = OpCode::mkcoll, .cid = writer.index_of(child_id), .split_bits = 1});
  writer.add({.code = OpCode::split_collection2, .dest_cid = 1, .split_bits = 1, .split_rem = 1});
  queue();
  EXPECT_EQ(store.open_collection(child_id), child);
  EXPECT_EQ(store.collection_bits(pg), 1);
  EXPECT_TRUE(store.exists(child, odd));
  bool empty = false;
  ASSERT_EQ(store.collection_empty(pg, &empty), 0);
  EXPECT_TRUE(empty);

  writer.add({.code = OpCode::merge_collection,
              .cid = writer.index_of(child_id),
              .dest_cid = writer.index_of(cid)});
  queue();
  EXPECT_EQ(store.open_collection(child_id), nullptr);
  EXPECT_FALSE(store.exists(child, odd));
  EXPECT_EQ(store.collection_bits(child), -ENOENT);
  EXPECT_TRUE(child->flush_commit(nullptr));

  ASSERT_EQ(store.umount(), 0);
  ASSERT_EQ(store.mount(), 0);
  pg = store.open_collection(cid);
  ASSERT_NE(pg, nullptr);
  EXPECT_TRUE(store.exists(pg, odd));
}

TEST_F(AdapterTest, OnlyTheSynchronousCallbackRunsInline) {
  std::array<std::thread::id, 3> threads;
  const auto note = [&](int i) {
    return new Call([&, i] { threads[i] = std::this_thread::get_id(); });
  };
  writer.built.on_applied_sync.push_back(note(0));
  writer.built.on_applied.push_back(note(1));
  writer.built.on_commit.push_back(note(2));
  queue();
  EXPECT_EQ(threads[0], std::this_thread::get_id());
  ASSERT_EQ(store.umount(), 0);
  EXPECT_NE(threads[1], std::thread::id());
  EXPECT_NE(threads[1], threads[0]);
  EXPECT_EQ(threads[2], threads[1]);
}

TEST_F(AdapterTest, CommitsWakeTheShardInOrder) {
  wait_for_commits();
  store.set_collection_commit_queue(cid, &shard.queue);
  constexpr size_t kCommits = 200;
  std::vector<size_t> order;
  for (size_t i = 0; i < kCommits; ++i) {
    if (i % 3 != 0) write(a, i, "x");  // The others hold only a callback.
    writer.built.on_commit.push_back(new Call([&order, i] { order.push_back(i); }));
    queue();
  }
  EXPECT_TRUE(order.empty());
  while (order.size() < kCommits) {
    std::unique_lock lock(shard.mutex);
    shard.wakeup.wait(lock, [&] { return !shard.queue.empty; });
    const std::lock_guard queue_lock(shard.queue.mutex);
    for (Context* context : std::exchange(shard.queue.contexts, {})) context->complete(0);
    shard.queue.empty = true;
  }
  EXPECT_TRUE(std::ranges::is_sorted(order));
  EXPECT_TRUE(pg->flush_commit(nullptr));
}

TEST_F(AdapterTest, CommitsShowInStatistics) {
  write(a, 0, std::string(kMiB, 'x'));
  queue();
  wait_for_commits();
  store_statfs_t all;
  store_statfs_t pool;
  bool per_pool_omap = false;
  ASSERT_EQ(store.statfs(&all, nullptr), 0);
  ASSERT_EQ(store.pool_statfs(1, &pool, &per_pool_omap), 0);
  EXPECT_EQ(pool.data_stored, kMiB);
  EXPECT_TRUE(per_pool_omap);
  EXPECT_GE(all.total - all.available, kMiB);
  ASSERT_EQ(store.pool_statfs(2, &pool, &per_pool_omap), 0);
  EXPECT_EQ(pool.data_stored, 0);
  EXPECT_GT(store.get_cur_stats().commit_latency_ns, 0);
}

TEST_F(AdapterTest, InjectedErrorsLastUntilRemoval) {
  write(a, 0, "data");
  queue();
  struct stat status;
  store.inject_data_error(a);
  EXPECT_EQ(read(a), std::strerror(EIO));
  EXPECT_EQ(store.stat(pg, a, &status, true), 0);
  store.inject_mdata_error(a);
  EXPECT_EQ(store.stat(pg, a, &status, true), -EIO);

  add(a, {OpCode::remove});
  write(a, 0, "again");
  queue();
  EXPECT_EQ(read(a), "again");
  ASSERT_EQ(store.stat(pg, a, &status, true), 0);
  EXPECT_EQ(status.st_size, 5);
}

TEST_F(AdapterTest, DamagedMetadataIsNeverTakenForAbsence) {
  // Incompressible, so that it can be found on the device.
  std::string value(32 * kKiB, 0);
  std::ranges::generate(value, std::mt19937(1));
  write(a, 0, "data");
  add(a, {OpCode::setattr}, {"name", value});
  add(a, {OpCode::omap_setheader}, {value});
  queue();
  pg = {};
  ASSERT_EQ(store.umount(), 0);
  // It has no background work, which could meet the damage first.
  ReleaseAdapter dry(test_context(), osd.path(), ObjectStore::kSkipJournalReplay);
  ASSERT_EQ(dry.mount(), 0);
  auto opened = dry.open_collection(cid);
  std::string device = osd.read("block");
  const std::string sample = value.substr(1024, 16);
  for (size_t at = 0; (at = device.find(sample, at)) != std::string::npos;) device[at] ^= 1;
  osd.write("block", device);
  dry.flush_cache(nullptr);

  ExtentMap extents;
  ASSERT_EQ(dry.fiemap(opened, a, 0, kMiB, extents), 0);
  EXPECT_THAT(extents, ElementsAre(Pair(0, kMiB)));
  ceph::bufferptr attr;
  ceph::bufferlist header;
  EXPECT_EQ(dry.getattr(opened, a, "name", attr), -EIO);

  // A tool reports the error, but the daemon would go on without the object.
  prepare_for_deaths();
  const int host = std::exchange(g_code_env, 1);
  EXPECT_EQ(dry.omap_get_header(opened, a, &header, true), -EIO);
  EXPECT_DEATH(dry.omap_get_header(opened, a, &header, false), "omap_get_header failed: .*damaged");
  EXPECT_DEATH(dry.getattr(opened, a, "name", attr), "getattr failed: .*damaged");
  g_code_env = host;
}

TEST_F(AdapterTest, ABadTransactionStopsTheProcessAndSaysWhy) {
  prepare_for_deaths();
  writer.add({static_cast<OpCode>(22)});
  EXPECT_DEATH(queue(), "a transaction failed: .* unknown op 22");
  writer = {};
  add(a, {OpCode::setattr}, {"a name but no value"});
  EXPECT_DEATH(queue(), "malformed transaction: 4 bytes are needed and 0 are left");
  writer = {};
  writer.add({.code = OpCode::touch, .cid = writer.index_of(cid), .oid = 3});
  EXPECT_DEATH(queue(), "malformed transaction: index 3 in a table of 0");
}

}  // namespace
}  // namespace tandem::glue

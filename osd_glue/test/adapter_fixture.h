#pragma once

#include <gmock/gmock.h>

#include <future>

#include "osd_glue/abi_check/transaction_writer.h"
#include "osd_glue/adapter/buffers.h"
#include "osd_glue/adapter/names.h"
#include "osd_glue/release/adapter.h"
#include "osd_glue/test/ceph_context.h"
#include "osd_glue/test/scratch_osd.h"

namespace tandem::glue {

using ceph::os::OpCode;
using ceph::os::OpRecord;

class Call final : public Context {
 public:
  explicit Call(std::function<void()> function) : function_(std::move(function)) {}

 private:
  void finish(int result) override {
    EXPECT_EQ(result, 0);
    function_();
  }

  std::function<void()> function_;
};

inline ghobject_t object(const std::string& name, uint32_t hash = 0) {
  return to_ceph(ObjectId{.pool = 1, .hash = hash, .name = name});
}

// Breaks a list into buffers of `bytes`, as the network may.
inline void shred(ceph::bufferlist& list, size_t bytes) {
  const std::string whole = list.to_str();
  list.clear();
  for (size_t at = 0; at < whole.size(); at += bytes) {
    list.push_back(to_bufferptr(whole.substr(at, bytes)));
  }
}

class AdapterTest : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(store.mkfs(), 0);
    ASSERT_EQ(store.mount(), 0);
    pg = store.create_new_collection(cid);
    writer.add({.code = OpCode::mkcoll, .cid = writer.index_of(cid)});
    queue();
  }

  void TearDown() override {
    if (!temporary_directory_.empty()) setenv("TMPDIR", temporary_directory_.c_str(), 1);
  }

  // A forked child could inherit a lock that one of the store's threads holds, so each child runs
  // the test anew. It dies without tidying up, and therefore gets its files in this test's own.
  void prepare_for_deaths() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    temporary_directory_ = std::filesystem::temp_directory_path();
    setenv("TMPDIR", osd.path().c_str(), 1);
  }

  void add(const ghobject_t& target, OpRecord op,
           std::initializer_list<std::string_view> blobs = {}, std::optional<uint32_t> count = {}) {
    op.cid = writer.index_of(cid);
    op.oid = writer.index_of(target);
    writer.add(op, blobs, count);
  }
  void write(const ghobject_t& target, uint64_t offset, std::string_view data) {
    add(target, {.code = OpCode::write, .off = offset, .len = data.size()}, {data});
  }
  void next_transaction() { batch.push_back(std::exchange(writer, {}).built); }
  void queue() {
    next_transaction();
    ASSERT_EQ(store.queue_transactions(pg, batch, {}, nullptr), 0);
    batch.clear();
  }
  void wait_for_commits() {
    std::promise<void> done;
    auto context = std::make_unique<Call>([&] { done.set_value(); });
    if (pg->flush_commit(context.get())) return;
    std::ignore = context.release();
    done.get_future().wait();
  }

  std::string read(const ghobject_t& source, uint64_t offset = 0, size_t length = 0) {
    ceph::bufferlist out = to_bufferlist("stale");
    const int result = store.read(pg, source, offset, length, out, 0);
    EXPECT_EQ(out.length(), std::max(result, 0));
    return result < 0 ? std::strerror(-result) : out.to_str();
  }
  std::vector<std::string> names(const std::vector<ghobject_t>& objects) {
    std::vector<std::string> out(objects.size());
    std::ranges::transform(objects, out.begin(), [](auto& each) { return each.hobj.name; });
    return out;
  }

  // As the OSD keeps them: side by side.
  struct Shard {
    std::mutex mutex;
    std::condition_variable wakeup;
    ContextQueue queue{.shard_mutex = &mutex, .shard_wakeup = &wakeup};
  } shard;
  ScratchOsd osd;
  ReleaseAdapter store{test_context(), osd.path(), 0};
  const coll_t cid = to_ceph(CollectionId{1, 0});
  const ghobject_t a = object("a");
  const ghobject_t b = object("b");
  CollectionHandle pg;
  TransactionWriter writer;
  std::vector<ceph::os::Transaction> batch;

 private:
  std::filesystem::path temporary_directory_;
};

}  // namespace tandem::glue

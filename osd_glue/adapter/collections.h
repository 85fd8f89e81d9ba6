#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "objectstore/transaction.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// What a collection handle points to. The engine commits everything in one order, so a handle
// decides only where its callbacks go.
class Collection final : public CollectionImpl {
 public:
  // Has the context completed once all that was submitted before it is durable.
  using AfterCommits = std::function<void(Collection&, Context*)>;

  Collection(const CollectionId& id, AfterCommits after_commits);
  static Collection& of(const CollectionHandle& handle) {
    return static_cast<Collection&>(*handle);
  }

  void flush() override {}  // A transaction is readable when it has been queued.
  bool flush_commit(Context* context) override;

  const CollectionId id;
  std::atomic<bool> exists = false;
  std::atomic<ContextQueue*> shard_queue = nullptr;
  std::atomic<uint64_t> uncommitted = 0;
  // Since the last flush_commit, a callback may have run before its transaction was durable.
  std::atomic<bool> acknowledged_early = false;

 private:
  AfterCommits after_commits_;
};

using CollectionRef = boost::intrusive_ptr<Collection>;

// One Collection for each name, for as long as it exists or a handle to it does. Thread-safe.
class Collections {
 public:
  explicit Collections(Collection::AfterCommits after_commits)
      : after_commits_(std::move(after_commits)) {}

  CollectionRef get(const CollectionId& id);
  // Null unless the collection exists.
  CollectionRef find(const CollectionId& id);
  // Follows the ops that make and remove collections.
  void observe(const Transaction& transaction);

 private:
  void mark_removed(const CollectionId& id);

  const Collection::AfterCommits after_commits_;
  std::mutex mutex_;
  std::map<CollectionId, CollectionRef> by_id_;  // Guarded by mutex_.
};

}  // namespace tandem::glue

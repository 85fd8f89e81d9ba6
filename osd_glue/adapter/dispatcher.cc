#include "osd_glue/adapter/dispatcher.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>

namespace tandem::glue {
namespace {

// Long enough for the writes that an acknowledgement invites to show in the free space.
constexpr std::chrono::milliseconds kBrakePause{250};

struct PendingCommit final : Completion {
  CollectionRef collection;
  ContextList contexts;
  uint64_t bytes = 0;
};

PendingCommit& pending_of(const std::unique_ptr<Completion>& completion) {
  return static_cast<PendingCommit&>(*completion);
}

struct Batch {
  ContextQueue* shard_queue;
  ContextList contexts;
};

}  // namespace

void Dispatcher::dispatch_now(const Collection& collection, ContextList& contexts) {
  hand_over(collection.shard_queue, contexts);
}

std::unique_ptr<Completion> Dispatcher::dispatch_on_commit(Collection& collection,
                                                           ContextList& contexts, uint64_t bytes) {
  auto pending = std::make_unique<PendingCommit>();
  pending->collection = &collection;
  pending->contexts.swap(contexts);
  pending->bytes = bytes;
  ++collection.uncommitted;
  return pending;
}

void Dispatcher::start_braking(std::function<SpaceUsage()> usage) {
  usage_ = std::move(usage);
  releaser_.start("tandem_brake", std::chrono::hours(1), [this] {
    const bool some_left = log_.or_abort("statfs", [this] { return release_held(); });
    if (some_left) std::this_thread::sleep_for(kBrakePause);
    return some_left;
  });
  const std::lock_guard lock(mutex_);
  braking_ = true;
}

void Dispatcher::stop_braking() {
  releaser_.stop();
  const std::lock_guard lock(mutex_);
  braking_ = false;
  for (; !held_.empty(); held_.pop_front()) dispatch({&held_.front(), 1});
}

void Dispatcher::committed(Completions completions) {
  const std::lock_guard lock(mutex_);
  if (braking_) {
    for (auto& completion : completions) {
      const PendingCommit& pending = pending_of(completion);
      // The map that says "full" is stored in meta.
      if (pending.collection->id.is_meta()) continue;
      if (!held_.empty() || !brake_.take(pending.bytes)) held_.push_back(std::move(completion));
    }
    if (!held_.empty()) releaser_.wake();
  }
  dispatch(completions);
}

bool Dispatcher::release_held() {
  const SpaceUsage usage = usage_();
  const std::lock_guard lock(mutex_);
  if (held_.empty()) return false;
  brake_.renew(usage, SteadyClock().now(), pending_of(held_.front()).bytes);
  for (; !held_.empty() && brake_.take(pending_of(held_.front()).bytes); held_.pop_front()) {
    dispatch({&held_.front(), 1});
  }
  return !held_.empty();
}

void Dispatcher::dispatch(Completions completions) {
  // One batch for each shard, so that an epoch wakes it once.
  boost::container::small_vector<Batch, 16> batches;
  for (const auto& completion : completions) {
    if (!completion) continue;  // It is being held.
    PendingCommit& pending = pending_of(completion);
    ContextQueue* queue = pending.collection->shard_queue;
    const auto found = std::find_if(batches.begin(), batches.end(),
                                    [&](const Batch& batch) { return batch.shard_queue == queue; });
    Batch& batch = found != batches.end() ? *found : batches.emplace_back(Batch{queue, {}});
    batch.contexts.splice(batch.contexts.end(), pending.contexts);
    // Before any callback can run, so that flush_commit then finds nothing left.
    --pending.collection->uncommitted;
  }
  for (Batch& batch : batches) hand_over(batch.shard_queue, batch.contexts);
}

void Dispatcher::failed(const Error& error) { log_.abort("the store", error.what()); }

void Dispatcher::hand_over(ContextQueue* shard_queue, ContextList& contexts) {
  if (contexts.empty()) return;
  if (shard_queue) {
    shard_queue->add(contexts);
  } else {
    finisher_.add(contexts);
  }
}

}  // namespace tandem::glue

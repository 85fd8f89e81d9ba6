#include "osd_glue/adapter/dispatcher.h"

#include <algorithm>
#include <boost/container/small_vector.hpp>

namespace tandem::glue {
namespace {

struct PendingCommit final : Completion {
  CollectionRef collection;
  ContextList contexts;
};

struct Batch {
  ContextQueue* shard_queue;
  ContextList contexts;
};

}  // namespace

void Dispatcher::dispatch_now(const Collection& collection, ContextList& contexts) {
  hand_over(collection.shard_queue, contexts);
}

std::unique_ptr<Completion> Dispatcher::dispatch_on_commit(Collection& collection,
                                                           ContextList& contexts) {
  auto pending = std::make_unique<PendingCommit>();
  pending->collection = &collection;
  pending->contexts.swap(contexts);
  ++collection.uncommitted;
  return pending;
}

void Dispatcher::committed(std::span<std::unique_ptr<Completion>> completions) {
  // One batch for each shard, so that an epoch wakes it once.
  boost::container::small_vector<Batch, 16> batches;
  for (const auto& completion : completions) {
    auto& pending = static_cast<PendingCommit&>(*completion);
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

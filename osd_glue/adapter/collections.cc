#include "osd_glue/adapter/collections.h"

#include "osd_glue/adapter/names.h"

namespace tandem::glue {

Collection::Collection(const CollectionId& id, AfterCommits after_commits)
    : CollectionImpl(to_ceph(id)), id(id), after_commits_(std::move(after_commits)) {}

bool Collection::flush_commit(Context* context) {
  if (!acknowledged_early.exchange(false) && uncommitted == 0) return true;
  after_commits_(*this, context);
  return false;
}

CollectionRef Collections::get(const CollectionId& id) {
  const std::lock_guard lock(mutex_);
  CollectionRef& entry = by_id_[id];
  if (!entry) entry.reset(new Collection(id, after_commits_), /*add_ref=*/false);
  return entry;
}

CollectionRef Collections::find(const CollectionId& id) {
  const std::lock_guard lock(mutex_);
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() && entry->second->exists ? entry->second : nullptr;
}

void Collections::observe(const Transaction& transaction) {
  for (const Op& op : transaction.ops) {
    if (const auto* make = std::get_if<op::MakeCollection>(&op)) {
      get(transaction.collections[make->collection])->exists = true;
    } else if (const auto* remove = std::get_if<op::RemoveCollection>(&op)) {
      mark_removed(transaction.collections[remove->collection]);
    } else if (const auto* merge = std::get_if<op::MergeCollection>(&op)) {
      mark_removed(transaction.collections[merge->collection]);
    }
  }
}

void Collections::mark_removed(const CollectionId& id) {
  get(id)->exists = false;
  // This one usually still has handles, so each removal sweeps up after the earlier ones.
  const std::lock_guard lock(mutex_);
  std::erase_if(by_id_, [](const auto& entry) {
    return entry.second->references == 1 && !entry.second->exists;
  });
}

}  // namespace tandem::glue

#include "objectstore/log/metadata.h"

#include <utility>

#include "objectstore/keys.h"

namespace tandem {

Checkpoint Metadata::load() {
  const auto bytes = database_.get(keys::prefix(keys::kCheckpoint));
  if (!bytes) throw Error(EIO, "the metadata is damaged: it has no checkpoint");
  journal_.load(database_);
  ledger_.load(database_);
  if (cache_) cache_->map.load(database_);
  return Checkpoint::decode(*bytes);
}

void Metadata::apply(const Record& record, LogPosition payload) {
  database_.apply(record.changes);
  for (const Extent& extent : record.allocated) space_changes_.push_back({extent, true});
  for (const Extent& extent : record.freed) space_changes_.push_back({extent, false});
  for (const JournalEdit& edit : record.journal_edits) journal_.apply(edit, payload);
  for (const auto& [pool, change] : record.account_changes) ledger_.add(pool, change);
  if (cache_) cache_->apply(record.cache_edits, record.freed);
}

void Metadata::for_each_space_change(const std::function<void(const space_map::Change&)>& visit) {
  space_map::for_each_used(database_, [&](Extent extent) { visit({extent, true}); });
  for (const space_map::Change& change : space_changes_) visit(change);
}

uint64_t Metadata::buffered_bytes() const {
  return database_.buffered_bytes() + (cache_ ? cache_->map.unsaved_bytes() : 0);
}

Metadata::Cut Metadata::cut() {
  Cut cut{{}, std::exchange(space_changes_, {}), journal_.oldest()};
  journal_.save(cut.changes);
  ledger_.save(cut.changes);
  if (cache_) cache_->map.save(cut.changes);
  database_.freeze();
  return cut;
}

void Metadata::persist(Cut& cut, const Checkpoint& checkpoint) {
  space_map::fold(database_, cut.space_changes, cut.changes);
  if (cache_ && cache_->closing) cache_->map.save_dirt(cut.changes, checkpoint.generation);
  cut.changes.put(keys::prefix(keys::kCheckpoint), checkpoint.encode());
  database_.persist(cut.changes);
}

}  // namespace tandem

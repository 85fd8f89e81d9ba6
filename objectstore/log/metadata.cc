#include "objectstore/log/metadata.h"

#include <utility>

#include "objectstore/base/keys.h"

namespace tandem {

Metadata::Metadata(kv::Database& database, Journal& journal, Ledger& ledger,
                   std::vector<Follower*> followers)
    : database_(database),
      journal_(journal),
      ledger_(ledger),
      followers_(std::move(followers)),
      saved_{&journal, &ledger} {
  saved_.insert(saved_.end(), followers_.begin(), followers_.end());
}

Checkpoint Metadata::load() {
  const auto bytes = database_.get(keys::prefix(keys::kCheckpoint));
  if (!bytes) throw Error(EIO, "the metadata is damaged: it has no checkpoint");
  for (SavedState* state : saved_) state->load(database_);
  return Checkpoint::decode(*bytes);
}

void Metadata::apply(const Record& record, LogPosition payload) {
  database_.apply(record.changes);
  for (const Extent& extent : record.allocated) space_changes_.push_back({extent, true});
  for (const Extent& extent : record.freed) space_changes_.push_back({extent, false});
  for (const JournalEdit& edit : record.journal_edits) journal_.apply(edit, payload);
  for (const auto& [pool, change] : record.account_changes) ledger_.add(pool, change);
  for (Follower* follower : followers_) follower->apply(record);
}

void Metadata::for_each_space_change(const std::function<void(const space_map::Change&)>& visit) {
  space_map::for_each_used(database_, [&](Extent extent) { visit({extent, true}); });
  for (const space_map::Change& change : space_changes_) visit(change);
}

uint64_t Metadata::buffered_bytes() const {
  uint64_t bytes = database_.buffered_bytes();
  for (const SavedState* state : saved_) bytes += state->unsaved_bytes();
  return bytes;
}

Metadata::Cut Metadata::cut() {
  Cut cut{{}, std::exchange(space_changes_, {}), journal_.oldest()};
  for (SavedState* state : saved_) state->save(cut.changes);
  database_.freeze();
  return cut;
}

void Metadata::persist(Cut& cut, const Checkpoint& checkpoint) {
  space_map::fold(database_, cut.space_changes, cut.changes);
  for (Follower* follower : followers_) follower->complete(cut.changes, checkpoint);
  cut.changes.put(keys::prefix(keys::kCheckpoint), checkpoint.encode());
  database_.persist(cut.changes);
  for (SavedState* state : saved_) state->stored();
}

}  // namespace tandem

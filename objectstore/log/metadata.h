#pragma once

#include <vector>

#include "kv/database.h"
#include "objectstore/journal/journal.h"
#include "objectstore/log/epoch_format.h"
#include "objectstore/log/record.h"
#include "objectstore/space/ledger.h"
#include "objectstore/space/space_map.h"

namespace tandem {

// All that records change. A running store and recovery go through the same apply().
// The caller keeps apply() and cut() in log order, one at a time.
class Metadata {
 public:
  // Saved state of a higher floor, which follows the records too.
  class Follower : public SavedState {
   public:
    virtual void apply(const Record& record) = 0;
    // Adds what need not be frozen with the rest, just before the checkpoint is stored.
    virtual void complete(kv::Batch& batch, const Checkpoint& checkpoint) = 0;
  };

  // The state after some record, set aside to become a checkpoint.
  struct Cut {
    kv::Batch changes;
    std::vector<space_map::Change> space_changes;
    std::optional<LogPosition> oldest_journal_entry;
  };

  Metadata(kv::Database& database, Journal& journal, Ledger& ledger,
           std::vector<Follower*> followers);

  // Reads the last checkpoint.
  Checkpoint load();
  void apply(const Record& record, LogPosition payload);
  // The stored space map, then the changes since. Not while a checkpoint is being taken.
  void for_each_space_change(const std::function<void(const space_map::Change&)>& visit);

  // The memory that the next checkpoint needs. For any thread.
  uint64_t buffered_bytes() const;
  Cut cut();
  // Runs beside apply(). Every record before the cut must be durable.
  void persist(Cut& cut, const Checkpoint& checkpoint);

 private:
  kv::Database& database_;
  Journal& journal_;
  Ledger& ledger_;
  const std::vector<Follower*> followers_;
  std::vector<SavedState*> saved_;                // The journal, the ledger and the followers.
  std::vector<space_map::Change> space_changes_;  // Since the last cut.
};

}  // namespace tandem

#pragma once

#include <boost/container/small_vector.hpp>
#include <span>
#include <string>

#include "objectstore/base/lock_table.h"
#include "objectstore/transaction.h"

namespace tandem {

// What can be told of a transaction without reading anything.
struct Footprint {
  Footprint(const Transaction& transaction, uint64_t max_journal_write);

  std::span<const std::string> object_keys() const { return {keys.data(), keys.size()}; }
  LockTable::Names lock_names() const;

  boost::container::small_vector<std::string, 2> keys;
  uint64_t written_bytes = 0;
  uint64_t large_bytes = 0;    // Of those, the ones in writes of over kMaxJournalWrite.
  uint64_t journal_bytes = 0;  // Those of writes that are small enough for the journal.
  bool moves_blocks = false;   // It may do more to object data than add to the journal.
  bool changes_collections = false;
  bool writes_data = false;
  bool clones = false;
  bool deletes = false;
  bool may_complete_early = false;  // See Options::early_ack.

 private:
  template <typename Kind>
  void add_op(const Kind& op, uint64_t max_journal_write);
};

}  // namespace tandem

#pragma once

#include <boost/container/small_vector.hpp>
#include <span>
#include <string>

#include "objectstore/base/lock_table.h"
#include "objectstore/transaction.h"

namespace tandem {

// What can be told of a transaction without reading anything.
struct Footprint {
  explicit Footprint(const Transaction& transaction);

  std::span<const std::string> object_keys() const { return {keys.data(), keys.size()}; }
  LockTable::Names lock_names() const;

  boost::container::small_vector<std::string, 2> keys;
  uint64_t written_bytes = 0;
  uint64_t small_write_bytes = 0;  // Those of writes that a journal would take.
  bool moves_blocks = false;       // It may do more to object data than add to the journal.
  bool changes_collections = false;
  bool writes_data = false;
  bool clones = false;
  bool deletes = false;
  bool may_complete_early = false;  // See Options::early_ack.

 private:
  template <typename Kind>
  void add_op(const Kind& op);
};

}  // namespace tandem

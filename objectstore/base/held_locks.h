#pragma once

#include <map>

#include "objectstore/base/lock_table.h"

namespace tandem {

// Locks of one table that are taken one by one and given back together. Only one holder at a time
// may gather them like this.
class HeldLocks {
 public:
  // Two keys may have the same name, and the second must not wait for the first.
  void own(LockTable& table, std::string_view key) {
    const uint64_t name = LockTable::name_of(key);
    if (!guards_.contains(name)) guards_.emplace(name, table.own(key));
  }

 private:
  std::map<uint64_t, LockTable::Guard> guards_;
};

}  // namespace tandem

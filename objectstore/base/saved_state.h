#pragma once

#include "kv/database.h"

namespace tandem {

// State that lives in memory, that records change, and that each checkpoint stores in RocksDB.
class SavedState {
 public:
  virtual ~SavedState() = default;

  // Reads what the last checkpoint stored.
  virtual void load(kv::Database& database) = 0;
  // Adds what has changed since the last call. Commits wait meanwhile.
  virtual void save(kv::Batch& batch) = 0;
  // RocksDB now has what the last save() added. Commits go on meanwhile.
  virtual void stored() {}
  // About the memory that save() would take, where no other bound covers that. For any thread.
  virtual uint64_t unsaved_bytes() const { return 0; }
};

}  // namespace tandem

#pragma once

#include "kv/database.h"
#include "objectstore/base/keys.h"

// A key that is there only while the HDD has every block that the SSD cache has. The cache's
// bit-tree says more, but is lost with its device. With the mark, the store can go on without that.
namespace tandem::clean_mark {

inline bool is_set(const kv::Database& database) {
  return database.get(keys::prefix(keys::kCacheIsClean)).has_value();
}
inline void set(kv::Batch& batch) { batch.put(keys::prefix(keys::kCacheIsClean), {}); }
inline void clear(kv::Batch& batch) { batch.erase(keys::prefix(keys::kCacheIsClean)); }

}  // namespace tandem::clean_mark

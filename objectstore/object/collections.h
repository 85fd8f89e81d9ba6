#pragma once

#include <map>
#include <optional>
#include <shared_mutex>
#include <string>
#include <vector>

#include "kv/database.h"
#include "objectstore/object_id.h"

namespace tandem {

// Which collections exist, and how many bits of an object's hash each one fixes. All objects are
// in one ordered key space, so a split or a merge changes nothing else. Thread-safe.
class Collections {
 public:
  using Changes = std::map<CollectionId, std::optional<uint32_t>>;  // None: removed.
  struct KeyRange {
    std::string first;
    std::string end;
  };

  explicit Collections(kv::Database& database);

  std::optional<uint32_t> bits(const CollectionId& id) const;
  std::vector<CollectionId> all() const;

  static void save(const Changes& changes, kv::Batch& batch);
  // To be called once the saved changes are applied.
  void apply(const Changes& changes);

  // The keys of its objects, ascending: the temporary ones come first.
  static std::vector<KeyRange> key_ranges(const CollectionId& id, uint32_t bits);
  static uint32_t decode_bits(std::string_view bytes);

 private:
  mutable std::shared_mutex mutex_;
  std::map<CollectionId, uint32_t> bits_;  // Guarded by mutex_.
};

}  // namespace tandem

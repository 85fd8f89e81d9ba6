#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "kv/database.h"
#include "objectstore/object/region_layout.h"

namespace tandem {

// The regions that need cleaning, in the order of their homes. It is in RocksDB, and only replay
// and the cleaner change it, under the replayer's lock. So an entry may be out of date: its object
// may have been rewritten, renamed or removed.
class StrayList {
 public:
  struct Entry {
    keys::Part region;
    std::string owner;
    // What cleaning would save a reader. It is 0 while the region *waits*: the last cleaning found
    // its home taken, as by a snapshot, or found no room.
    uint64_t pieces = 0;

    std::string encode() const;
    static Entry decode(std::string_view key, std::string_view value);
  };
  struct Found {
    std::string key;
    std::optional<Entry> entry;  // There is none if it is damaged.
  };

  // Changes that a draft makes, which count once it has committed.
  class Edit {
   public:
    Edit(StrayList& list, kv::Batch& changes);

    void put(const std::string& key, const Entry& entry);
    void erase(const std::string& key);
    void committed() { list_.pieces_ += change_; }

   private:
    StrayList& list_;
    kv::Batch& changes_;
    int64_t change_ = 0;
  };

  explicit StrayList(kv::Database& database) : database_(database) {}

  static std::string key_of(keys::Part region, const RegionLayout& layout);
  // The home that such a key names.
  static Address home_in(std::string_view key) { return {keys::parse_numbered(key)}; }
  // Up to `limit` entries after that key. An empty key is before all.
  std::vector<Found> after(const std::string& key, size_t limit);
  // Reads the whole list, once in a mount. Until then pieces() is 0.
  void count();
  // Of all entries. For any thread.
  uint64_t pieces() const { return std::max<int64_t>(pieces_, 0); }

 private:
  kv::Database& database_;
  bool counted_ = false;
  std::atomic<int64_t> pieces_ = 0;
};

}  // namespace tandem

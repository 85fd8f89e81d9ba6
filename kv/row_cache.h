#pragma once

#include <deque>
#include <mutex>
#include <unordered_map>

#include "kv/batch.h"

namespace tandem::kv {

// What RocksDB answered for single keys, absent ones too. RocksDB's own caches still leave a
// lookup to search every level, and are void after a compaction. Thread-safe.
class RowCache {
 public:
  using Value = std::optional<std::string>;

  explicit RowCache(uint64_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  // Calls `load` on a miss, with no lock held.
  template <typename Load>
  Value get(std::string_view key, Load load) {
    std::unique_lock lock(mutex_);
    if (const auto found = rows_.find(key); found != rows_.end()) {
      found->second.used = true;
      return found->second.value;
    }
    const uint64_t refreshes = refreshes_;
    lock.unlock();
    Value value = load();
    lock.lock();
    // Otherwise the value may be older than the changes that came meanwhile.
    if (refreshes == refreshes_) insert(key, value);
    return value;
  }

  // To be called once `load` would see the change.
  void refresh(const Change& change);
  void clear();
  uint64_t memory_bytes() const;

 private:
  struct Row {
    Value value;
    bool used = false;  // Since eviction last passed it.
  };
  // Not noexcept, so that the table stores each hash.
  struct Hash {
    using is_transparent = void;
    size_t operator()(std::string_view key) const { return std::hash<std::string_view>()(key); }
  };
  using Rows = std::unordered_map<std::string, Row, Hash, std::equal_to<>>;

  void insert(std::string_view key, const Value& value);
  void evict();

  const uint64_t capacity_bytes_;
  mutable std::mutex mutex_;  // Guards all below.
  Rows rows_;
  std::deque<Rows::value_type*> queue_;  // Eviction starts at the front.
  uint64_t memory_bytes_ = 0;
  uint64_t refreshes_ = 0;
};

}  // namespace tandem::kv

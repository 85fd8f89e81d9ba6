#pragma once

#include <array>
#include <mutex>

#include "kv/base/mapped_memory.h"
#include "kv/batch.h"

namespace tandem::kv {

// What RocksDB holds for single keys, absent ones too. RocksDB's own cache still leaves a lookup
// to search every level, and is void after a compaction. Thread-safe.
//
// Rows are packed into a ring, where the newest overwrite the oldest. One that is read shortly
// before its turn is copied to the front.
class RowCache {
 public:
  using Value = std::optional<std::string>;

  explicit RowCache(uint64_t capacity_bytes) { resize(capacity_bytes); }

  // Calls `load` on a miss, with no lock held.
  template <typename Load>
  Value get(std::string_view key, Load load) {
    Value value;
    std::unique_lock lock(mutex_);
    if (read(key, value)) return value;
    const uint64_t refreshes = refreshes_;
    lock.unlock();
    value = load();
    lock.lock();
    // Otherwise the value may be older than the changes that came meanwhile.
    if (refreshes == refreshes_) store({key, value}, Growth::add);
    return value;
  }

  // To be called once `load` would see the change. A key that has no row gets one if `add` is set.
  // But a small row gets new room only while the cache is nearly empty.
  void refresh(const Change& change, bool add);
  void clear();
  // Drops all rows, and gives their memory back to the kernel.
  void resize(uint64_t capacity_bytes);

 private:
  // The top 16 bits of the key's hash, then the row's position. A full set drops its oldest.
  using Slot = uint64_t;
  using Set = std::array<Slot, 8>;
  struct Place {
    Set& set;
    Slot tag;
    Slot* slot;  // Null if the key has no row.
  };

  // What a change may take: only its row's room, new room for a key that has a row, or any.
  enum class Growth { in_place, move, add };

  Place find(std::string_view key);
  bool read(std::string_view key, Value& value);
  void store(const Change& change, Growth growth);
  // So far on that an empty slot names a row that is gone.
  uint64_t first_position() const { return 2 * ring_->size(); }
  uint64_t append(uint64_t bytes);
  char* row_at(uint64_t position) const { return ring_->data() + position % ring_->size(); }
  Change decode(uint64_t position) const;
  void forget_all();

  std::mutex mutex_;  // Guards all below.
  std::optional<MappedMemory> sets_;
  std::optional<MappedMemory> ring_;
  uint64_t head_ = 0;  // Positions only grow. A row is gone once the head is a ring ahead.
  uint64_t refreshes_ = 0;
};

}  // namespace tandem::kv

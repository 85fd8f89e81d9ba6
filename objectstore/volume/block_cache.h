#pragma once

#include <array>
#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

#include "kv/base/mapped_memory.h"
#include "kv/base/units.h"
#include "objectstore/addresses.h"

namespace tandem {

// Clean blocks that have passed their checksum, in a given amount of memory. Thread-safe.
// An address can live in one set of eight places, of which the least recently used gives way.
class BlockCache {
 public:
  explicit BlockCache(uint64_t capacity_bytes) { resize(capacity_bytes); }

  bool read(Address address, char* out);
  void insert(Address address, const char* block);
  // Must be called before the blocks are written.
  void erase(Extent extent);
  void clear();
  // Drops all blocks, and gives their memory back to the kernel.
  void resize(uint64_t capacity_bytes);

  uint64_t memory_bytes() const { return slots_used_ * kBlockBytes + table_bytes_; }

 private:
  static constexpr size_t kWays = 8;
  // An odd number spreads out addresses that are a power of two apart.
  static constexpr size_t kLocks = 61;

  struct Way {
    uint64_t tag = 0;   // The address plus 1, or 0 if unused.
    uint32_t slot = 0;  // The block's number in memory_ plus 1, or 0 until first needed.
    uint32_t used = 0;
  };
  using Set = std::array<Way, kWays>;

  // The sets are a multiple of the locks, so all addresses of a set have the same.
  std::mutex& mutex_of(Address address) { return mutexes_[address.value % kLocks]; }
  Set& set_of(Address address) { return sets_[address.value % sets_.size()]; }
  char* block_of(const Way& way) const;
  static Way* find(Set& set, Address address);
  static void touch(Set& set, Way& way);

  std::array<std::mutex, kLocks> mutexes_;  // All together guard the sizes of the next two.
  std::vector<Set> sets_;
  std::optional<MappedMemory> memory_;  // Handed out from the front, so a cold cache costs nothing.
  std::atomic<uint32_t> slots_used_ = 0;
  std::atomic<uint64_t> table_bytes_ = 0;
};

}  // namespace tandem

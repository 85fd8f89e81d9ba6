#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "kv/base/mapped_memory.h"
#include "objectstore/addresses.h"

namespace tandem {

// Clean blocks that have passed their checksum, in a fixed amount of memory. Thread-safe.
// An address can live in one set of eight places, of which the least recently used gives way.
class BlockCache {
 public:
  explicit BlockCache(uint64_t capacity_bytes);

  bool read(Address address, char* out);
  void insert(Address address, const char* block);
  // Must be called before the blocks are written.
  void erase(Extent extent);
  void clear();

  uint64_t memory_bytes() const;

 private:
  static constexpr size_t kWays = 8;
  struct Way {
    uint64_t tag = 0;   // The address plus 1, or 0 if unused.
    uint32_t slot = 0;  // The block's number in memory_ plus 1, or 0 until first needed.
    uint32_t used = 0;
  };
  using Set = std::array<Way, kWays>;

  size_t set_of(Address address) const { return address.value % sets_.size(); }
  std::mutex& mutex_of(size_t set) { return mutexes_[set % mutexes_.size()]; }
  char* block_of(const Way& way) const;
  static Way* find(Set& set, Address address);
  static void touch(Set& set, Way& way);

  std::vector<Set> sets_;  // Each guarded by its mutex_of.
  std::array<std::mutex, 61> mutexes_;
  MappedMemory memory_;  // Handed out from the front, so that a cold cache costs nothing.
  std::atomic<uint32_t> slots_used_ = 0;
};

}  // namespace tandem

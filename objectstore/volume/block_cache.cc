#include "objectstore/volume/block_cache.h"

#include <algorithm>
#include <cstring>

#include "kv/base/units.h"

namespace tandem {

void BlockCache::resize(uint64_t capacity_bytes) {
  const size_t sets = (capacity_bytes / (kWays * kBlockBytes + sizeof(Set)) / kLocks | 1) * kLocks;
  std::vector<std::unique_lock<std::mutex>> locks(mutexes_.begin(), mutexes_.end());
  if (sets == sets_.size()) return;
  sets_ = std::vector<Set>(sets);
  memory_.emplace(sets * kWays * kBlockBytes);
  slots_used_ = 0;
  table_bytes_ = sets * sizeof(Set);
}

bool BlockCache::read(Address address, char* out) {
  const std::lock_guard lock(mutex_of(address));
  Set& set = set_of(address);
  Way* way = find(set, address);
  if (!way) return false;
  touch(set, *way);
  std::memcpy(out, block_of(*way), kBlockBytes);
  return true;
}

void BlockCache::insert(Address address, const char* block) {
  const std::lock_guard lock(mutex_of(address));
  Set& set = set_of(address);
  Way* way = find(set, address);
  if (!way) way = std::ranges::min_element(set, {}, &Way::used);
  if (way->slot == 0) way->slot = ++slots_used_;
  way->tag = address.value + 1;
  touch(set, *way);
  std::memcpy(block_of(*way), block, kBlockBytes);
}

void BlockCache::erase(Extent extent) {
  if (slots_used_ == 0) return;
  for (Address address = extent.start; address < extent.end(); address = address + 1) {
    const std::lock_guard lock(mutex_of(address));
    Set& set = set_of(address);
    if (Way* way = find(set, address)) *way = {.slot = way->slot};
  }
}

void BlockCache::clear() {
  for (size_t first = 0; first < kLocks; ++first) {
    const std::lock_guard lock(mutexes_[first]);
    for (size_t set = first; set < sets_.size(); set += kLocks) {
      for (Way& way : sets_[set]) way = {.slot = way.slot};
    }
  }
}

char* BlockCache::block_of(const Way& way) const {
  return memory_->data() + (way.slot - 1) * kBlockBytes;
}

BlockCache::Way* BlockCache::find(Set& set, Address address) {
  const auto way = std::ranges::find(set, address.value + 1, &Way::tag);
  return way == set.end() ? nullptr : way;
}

void BlockCache::touch(Set& set, Way& way) {
  // Should this wrap around, one block leaves early.
  way.used = std::ranges::max_element(set, {}, &Way::used)->used + 1;
}

}  // namespace tandem

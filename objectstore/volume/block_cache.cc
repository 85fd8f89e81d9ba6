#include "objectstore/volume/block_cache.h"

#include <algorithm>
#include <cstring>

#include "kv/base/units.h"

namespace tandem {

BlockCache::BlockCache(uint64_t capacity_bytes)
    // An odd number of sets spreads out addresses that are a power of two apart.
    : sets_(capacity_bytes / (kWays * kBlockBytes + sizeof(Set)) | 1),
      memory_(sets_.size() * kWays * kBlockBytes) {}

bool BlockCache::read(Address address, char* out) {
  const size_t set = set_of(address);
  const std::lock_guard lock(mutex_of(set));
  Way* way = find(sets_[set], address);
  if (!way) return false;
  touch(sets_[set], *way);
  std::memcpy(out, block_of(*way), kBlockBytes);
  return true;
}

void BlockCache::insert(Address address, const char* block) {
  const size_t set = set_of(address);
  const std::lock_guard lock(mutex_of(set));
  Way* way = find(sets_[set], address);
  if (!way) way = std::ranges::min_element(sets_[set], {}, &Way::used);
  if (way->slot == 0) way->slot = ++slots_used_;
  way->tag = address.value + 1;
  touch(sets_[set], *way);
  std::memcpy(block_of(*way), block, kBlockBytes);
}

void BlockCache::erase(Extent extent) {
  if (slots_used_ == 0) return;
  for (Address address = extent.start; address < extent.end(); address = address + 1) {
    const size_t set = set_of(address);
    const std::lock_guard lock(mutex_of(set));
    if (Way* way = find(sets_[set], address)) *way = {.slot = way->slot};
  }
}

void BlockCache::clear() {
  for (size_t set = 0; set < sets_.size(); ++set) {
    const std::lock_guard lock(mutex_of(set));
    for (Way& way : sets_[set]) way = {.slot = way.slot};
  }
}

uint64_t BlockCache::memory_bytes() const {
  return slots_used_ * kBlockBytes + sets_.size() * sizeof(Set);
}

char* BlockCache::block_of(const Way& way) const {
  return memory_.data() + (way.slot - 1) * kBlockBytes;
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

#pragma once

#include "kv/storage.h"
#include "objectstore/addresses.h"

namespace tandem {

// Gives RocksDB's files their space on a store's devices.
class MetadataStorage : public kv::Storage {
 public:
  // For mounting. Returns how many of the blocks were in use already.
  virtual uint64_t mark_used(const kv::FileExtents& extents) = 0;
  virtual bool on_data_volume(const kv::FileExtent& extent) const = 0;
  // Rewrites the copies of the root that are damaged or behind.
  virtual void heal_root() = 0;

  // Of the journal device; 0 without one.
  virtual uint64_t own_blocks() const { return 0; }
  virtual uint64_t free_own_blocks() const { return 0; }

 protected:
  static Extent extent_of(const kv::FileExtent& extent) { return {{extent.block}, extent.count}; }
  static kv::FileExtents file_extents(kv::Tier tier, const Extents& extents) {
    kv::FileExtents result;
    for (const Extent& extent : extents) result.push_back({tier, extent.start.value, extent.count});
    return result;
  }
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <optional>

#include "objectstore/base/counters.h"
#include "objectstore/device/device_set.h"
#include "objectstore/space/metadata_storage.h"
#include "objectstore/space/zone_allocator.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// RocksDB's files on what the log leaves of the journal device and then on the data volume, or on
// the data volume alone.
class VolumeStorage : public MetadataStorage {
 public:
  VolumeStorage(const DeviceSet& devices, const Volume& data_volume, Allocator& data_allocator,
                Counters& counters);

  kv::FileExtents allocate(uint64_t blocks) override;
  void release(const kv::FileExtents& extents) override;
  uint64_t free_primary_blocks() override { return primary().allocator->free_blocks(); }
  void read(const kv::FileExtents& extents, char* memory) override;
  void write(const kv::FileExtents& extents, const char* memory) override;
  std::string load_root() override;
  void store_root(std::string_view root) override;

  uint64_t mark_used(const kv::FileExtents& extents) override;
  bool on_data_volume(const kv::FileExtent& extent) const override;
  void heal_root() override { root_.heal(); }
  uint64_t own_blocks() const override { return own_allocator_ ? own_allocator_->blocks() : 0; }
  uint64_t free_own_blocks() const override {
    return own_allocator_ ? own_allocator_->free_blocks() : 0;
  }

 private:
  struct Tier {
    const Volume* volume;
    Allocator* allocator;
    std::atomic<bool> unflushed = false;
  };

  Tier& tier(kv::Tier which) { return which == kv::Tier::primary && own_volume_ ? own_ : data_; }
  Tier& primary() { return tier(kv::Tier::primary); }

  std::optional<Volume> own_volume_;
  std::optional<ZoneAllocator> own_allocator_;
  Tier own_{};
  Tier data_;
  std::string root_device_;
  TwinRecord root_;
  Counters& counters_;
};

}  // namespace tandem

#pragma once

#include "objectstore/shingle/shingled_media.h"
#include "objectstore/space/space.h"
#include "objectstore/space/volume_storage.h"

namespace tandem {

// RocksDB's files on the journal device and then on the conventional zones, and never in a band.
class ShingledStorage final : public VolumeStorage {
 public:
  ShingledStorage(const DeviceSet& devices, ShingledMedia& media, Counters& counters)
      : VolumeStorage(devices, media.conventional, media.conventional_allocator, counters),
        conventional_(media.conventional_allocator) {}

  bool on_data_volume(const kv::FileExtent& /*extent*/) const override { return false; }
  uint64_t free_blocks() const { return free_own_blocks() + conventional_.free_blocks(); }

 private:
  const Allocator& conventional_;
};

// A shingled volume keeps back what cleaning needs, and RocksDB has no part in it.
class ShingledSpace final : public Space {
 public:
  ShingledSpace(ShingledMedia& media, const Ledger& ledger, const ShingledStorage& storage,
                const kv::FileStore& files)
      : Space(media.for_clients, ledger, storage, files),
        ledger_(ledger),
        storage_(storage),
        for_cleaning_(BandMap::kReservedBands * media.map.band_blocks +
                      media.for_clients.blocks() / kCleaningShare) {}

  uint64_t reserve_blocks() const override { return base_reserve_blocks() + for_cleaning_; }
  uint64_t floor_blocks() const override {
    return ledger_.promised_blocks() + base_reserve_blocks() / 2 + for_cleaning_;
  }
  int64_t spare_blocks() const override {
    return std::min(Space::spare_blocks(), spare_for_metadata() * kDataForMetadata);
  }
  bool has_room_for_metadata(uint64_t /*freed_blocks*/, uint64_t buffered_bytes) const override {
    return spare_for_metadata() >= static_cast<int64_t>(2 * buffered_bytes / kBlockBytes);
  }

 private:
  // With this part of the volume free, a block costs some eight rewrites at worst.
  static constexpr uint64_t kCleaningShare = 16;
  // Whole objects need about this much less for their metadata.
  static constexpr int64_t kDataForMetadata = 1000;
  // For deletions, which need metadata too.
  static constexpr uint64_t kLastMetadataBlocks = 256;

  int64_t spare_for_metadata() const {
    return static_cast<int64_t>(storage_.free_blocks() - 2 * compaction_blocks() -
                                kLastMetadataBlocks);
  }

  const Ledger& ledger_;
  const ShingledStorage& storage_;
  const uint64_t for_cleaning_;
};

}  // namespace tandem

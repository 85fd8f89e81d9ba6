#pragma once

#include "objectstore/device/device_set.h"
#include "objectstore/shingle/band_map.h"
#include "objectstore/shingle/shingled_disk.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// The parts of a shingled disk: its bands for the data, and its conventional start for RocksDB.
class ShingledMedia {
 public:
  // `volume` is the bands, and `blocks` its bitmap.
  ShingledMedia(const DeviceSet& devices, const Volume& volume, ZoneAllocator& blocks)
      : disk(devices.all_data(), devices.data().label),
        map(blocks, disk.shingles.band_bytes / kBlockBytes),
        conventional(devices.all_data(), kHeadBytes + devices.data().label.identity.log_bytes,
                     disk.shingles.conventional_bytes),
        conventional_allocator(conventional.blocks()),
        volume_(volume) {}

  // Comes after recovery.
  void resume() {
    for (uint64_t band = 0; band < map.bands(); ++band) {
      if (disk.is_retired(volume_.byte_of(map.extent_of(band).start))) map.retire(band);
    }
    map.resume([this](uint64_t band) -> std::optional<uint64_t> {
      const auto fill = disk.fill_at(volume_.byte_of(map.extent_of(band).start));
      if (!fill) return std::nullopt;
      // A band cannot go on from within a block.
      return *fill % kBlockBytes == 0 ? *fill / kBlockBytes : map.band_blocks;
    });
  }

  ShingledDisk disk;
  BandMap map;
  BandAllocator for_clients{map, BandMap::Stream::clients};
  BandAllocator for_replay{map, BandMap::Stream::replay};
  BandAllocator for_cleaning{map, BandMap::Stream::cleaning};
  const Volume conventional;
  ZoneAllocator conventional_allocator;

 private:
  const Volume& volume_;
};

}  // namespace tandem

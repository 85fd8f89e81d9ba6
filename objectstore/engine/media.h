#pragma once

#include "objectstore/array/array.h"
#include "objectstore/base/counters.h"
#include "objectstore/base/health.h"
#include "objectstore/base/live_options.h"
#include "objectstore/cache/ssd_cache.h"
#include "objectstore/device/device_set.h"
#include "objectstore/shingle/shingled_media.h"
#include "objectstore/space/metadata_storage.h"
#include "objectstore/space/zone_allocator.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// A store's devices as its shape arranges them: blocks for data, and space for metadata.
class Media {
 public:
  // Writes nothing.
  Media(DeviceSet given_devices, Options given_options);

  const Options options;  // As they were at the mount.
  LiveOptions live;
  Health health;
  Counters counters;
  DeviceSet devices;
  const std::unique_ptr<Array> array;  // Null unless the store has parity.
  const Volume volume;
  const std::unique_ptr<SsdCache> ssd_cache;  // Null unless the store has one.
  // The blocks' bitmap, unless the array has its own. It is the allocator too, but for bands.
  const std::unique_ptr<ZoneAllocator> zones;
  const std::unique_ptr<ShingledMedia> shingled;  // Null unless the disk is.
  Allocator& allocator;

 private:
  const std::unique_ptr<MetadataStorage> storage_;

 public:
  MetadataStorage& storage = *storage_;
};

}  // namespace tandem

#include "objectstore/engine/media.h"

#include "objectstore/array/array_storage.h"
#include "objectstore/shingle/shingled_space.h"
#include "objectstore/space/volume_storage.h"

namespace tandem {
namespace {

DeviceSet started(DeviceSet devices, const Options& options) {
  if (devices.roster()) devices.roster()->set_logger(options.logger);
  // A killed process may have left writes in a device's cache. Recovery must not build on those.
  if (!options.read_only) devices.flush();
  return devices;
}

Volume data_volume(const DeviceSet& devices, Array* array) {
  if (array) return {array->volume_device(), 0, array->volume_device().size_bytes()};
  const Label& label = devices.data().label;
  return {devices.all_data(), label.volume_start(), label.total_bytes(), label.identity.scatter,
          label.identity.striping};
}

Allocator& allocator_of(Media& media) {
  if (media.array) return media.array->allocator;
  if (media.shingled) return media.shingled->for_clients;
  return *media.zones;
}

std::unique_ptr<MetadataStorage> make_storage(Media& media) {
  if (media.array) return std::make_unique<ArrayStorage>(*media.array);
  if (media.shingled) {
    return std::make_unique<ShingledStorage>(media.devices, *media.shingled, media.counters);
  }
  return std::make_unique<VolumeStorage>(media.devices, media.volume, media.allocator,
                                         media.counters);
}

}  // namespace

Media::Media(DeviceSet given_devices, Options given_options)
    : options(std::move(given_options)),
      live(options),
      health(options),
      devices(started(std::move(given_devices), options)),
      array(devices.roster() ? std::make_unique<Array>(*devices.roster(), options, counters, health)
                             : nullptr),
      volume(data_volume(devices, array.get())),
      ssd_cache(devices.has_cache()
                    ? std::make_unique<SsdCache>(devices, volume, options, counters, health)
                    : nullptr),
      zones(array ? nullptr : std::make_unique<ZoneAllocator>(volume.blocks(), devices.is_hdd())),
      shingled(devices.data().label.identity.is_shingled()
                   ? std::make_unique<ShingledMedia>(devices, volume, *zones)
                   : nullptr),
      allocator(allocator_of(*this)),
      storage_(make_storage(*this)) {}

}  // namespace tandem

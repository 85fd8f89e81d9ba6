#include "objectstore/engine/shape.h"

#include "objectstore/array/array_block_io.h"
#include "objectstore/array/array_sink.h"
#include "objectstore/array/array_space.h"
#include "objectstore/cache/cached_block_io.h"
#include "objectstore/log/plain_sink.h"
#include "objectstore/object/flash_placer.h"
#include "objectstore/object/home_placer.h"
#include "objectstore/shingle/shingled_sink.h"
#include "objectstore/shingle/shingled_space.h"

namespace tandem::shape {

BandWriter::Parts band_parts(Media& media, const PendingData& pending) {
  return {media.shingled->disk, media.shingled->map, media.volume, pending, media.health};
}

std::unique_ptr<EpochSink> make_sink(Media& media, const PendingData& pending) {
  if (media.shingled) return std::make_unique<ShingledSink>(band_parts(media, pending));
  if (!media.array) return std::make_unique<PlainSink>(media.devices.all_data(), media.volume);
  return std::make_unique<ArraySink>(*media.array, pending, media.live);
}

std::unique_ptr<BlockIo> make_block_io(Media& media, const kv::Database& database) {
  if (media.array) return std::make_unique<ArrayBlockIo>(media.volume, *media.array);
  if (media.ssd_cache) {
    return std::make_unique<CachedBlockIo>(media.volume, *media.ssd_cache, database,
                                           media.counters);
  }
  return std::make_unique<BlockIo>(media.volume, media.devices.data().label.identity.device_class);
}

std::unique_ptr<Placer> make_placer(Media& media) {
  if (media.shingled) return std::make_unique<BandPlacer>(*media.zones);
  if (media.devices.is_hdd()) return std::make_unique<HomePlacer>(*media.zones);
  if (media.array) return std::make_unique<LoosePlacer>();
  return std::make_unique<FlashPlacer>(*media.zones);
}

std::unique_ptr<Space> make_space(Media& media, const Ledger& ledger, const kv::FileStore& files) {
  if (media.shingled) {
    const auto& storage = dynamic_cast<const ShingledStorage&>(media.storage);
    return std::make_unique<ShingledSpace>(*media.shingled, ledger, storage, files);
  }
  if (!media.array) return std::make_unique<Space>(media.allocator, ledger, media.storage, files);
  return std::make_unique<ArraySpace>(media.array->allocator, ledger, media.storage, files);
}

std::vector<Metadata::Follower*> followers(Media& media) {
  if (!media.ssd_cache) return {};
  return {media.ssd_cache.get()};
}

}  // namespace tandem::shape

#include "objectstore/cache/ssd_cache.h"

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

uint64_t cache_start(const DeviceSet& devices) {
  return devices.cache().label.device_bytes - devices.cache().label.cache_bytes();
}

bool read_checked(const Volume& volume, Address address, uint32_t crc, char* block) {
  IoBatch batch;
  volume.read(batch, {address, 1}, block);
  const IoRequest& request = batch.requests().front();
  return try_read(*request.device, request.offset, request.buffer) == 0 &&
         crc32c({block, kBlockBytes}) == crc;
}

}  // namespace

SsdCache::SsdCache(const DeviceSet& devices, const Volume& volume, const Options& options,
                   Counters& counters, const Health& health)
    : slots(*devices.cache().device, cache_start(devices) + kCacheHeadBytes,
            devices.cache().label.device_bytes),
      mode(options.cache_mode),
      map(slots.blocks(), volume.blocks()),
      promotions(std::min(options.memory_bytes / 64, 16 * kMiB) / kBlockBytes),
      dirty_units(*devices.cache().device, cache_start(devices), devices.cache().label.salt,
                  map.units(), options.cache_tree_share, counters),
      volume_(volume),
      counters_(counters),
      health_(health) {}

void SsdCache::apply(std::span<const CacheEdit> edits, const Extents& freed) {
  for (const CacheEdit& edit : edits) map.apply(edit);
  for (const Extent& extent : freed) {
    promotions.cancel(extent);
    map.drop(extent);
  }
}

void SsdCache::recover(const ZoneAllocator& allocator) {
  const std::vector<bool> marked = dirty_units.load(health_);
  std::vector<bool> dirty(map.units());
  for (uint64_t set = 0; set < map.sets(); ++set) {
    for (const Address address : map.addresses_in_set(set)) {
      if (!allocator.is_used(address)) {
        map.drop({address, 1});  // Replay had cached it, and did not get to commit.
      } else if (marked[map.unit_of(address)]) {
        map.set_dirty(address, true);
        dirty[map.unit_of(address)] = true;
      }
    }
  }
  for (uint64_t unit = 0; unit < dirty.size(); ++unit) {
    if (dirty[unit]) dirty_units.mark(unit);
  }
  counters_.cache_recovered_blocks = map.dirty_blocks();
  health_.log(Severity::info, "{} of {} cached blocks may be dirty", map.dirty_blocks(),
              map.cached_blocks());
}

void SsdCache::offer(Address address, const char* block) {
  if (promotions.offer(address, block)) worker.wake();
}

bool SsdCache::read_again(Address address, uint32_t crc, bool was_cached, char* block) {
  if (!was_cached && read_checked(volume_, address, crc, block)) return true;
  const std::optional<CacheMap::Entry> entry = map.find(address);
  if (entry && read_checked(slots, {entry->slot}, crc, block)) {
    if (was_cached) return true;
    map.set_dirty(address, true);
  } else if (was_cached && read_checked(volume_, address, crc, block)) {
    if (!entry) return true;
    offer(address, block);
  } else {
    return false;
  }
  ++counters_.repaired_blocks;
  health_.log(Severity::warning, "block {} is damaged on {}, and was read from {}", address.value,
              (was_cached ? slots : volume_).name(), (was_cached ? volume_ : slots).name());
  return true;
}

}  // namespace tandem

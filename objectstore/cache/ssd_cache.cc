#include "objectstore/cache/ssd_cache.h"

#include "kv/base/crc32c.h"

namespace tandem {
namespace {

constexpr size_t kMaxRepairs = 1024;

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
      repairs(kMaxRepairs),
      dirty_units(*devices.cache().device, cache_start(devices), devices.cache().label.salt,
                  map.units(), options.cache_tree_share, counters),
      volume_(volume),
      counters_(counters),
      health_(health) {}

void SsdCache::forget_marks(const DeviceSet& devices) {
  TwinRecord(*devices.cache().device, DirtyUnits::place_at(cache_start(devices)), 0).erase();
}

void SsdCache::apply(std::span<const CacheEdit> edits, const Extents& freed) {
  for (const CacheEdit& edit : edits) map.apply(edit);
  for (const Extent& extent : freed) {
    cancel_offers(extent);
    map.drop(extent);
  }
}

void SsdCache::cancel_offers(Extent extent) {
  promotions.cancel(extent);
  repairs.cancel(extent);
}

void SsdCache::recover(const ZoneAllocator& allocator, bool knows_dirt) {
  const std::vector<bool> marked = dirty_units.load(health_);
  for (uint64_t set = 0; set < map.sets(); ++set) {
    for (const Address address : map.addresses_in_set(set)) {
      if (!allocator.is_used(address)) strays_.insert(address);
      if (!knows_dirt && marked[map.unit_of(address)]) map.presume_dirty(address);
    }
  }
  for (uint64_t unit = 0; unit < map.units(); ++unit) {
    if (map.is_dirty(unit)) dirty_units.mark(unit);
  }
  counters_.cache_recovered_blocks = map.dirty_blocks();
  health_.log(Severity::info, "{} of {} cached blocks may be dirty", map.dirty_blocks(),
              map.cached_blocks());
}

void SsdCache::keep(const Extents& used) {
  for (const Extent& extent : used) {
    strays_.erase(strays_.lower_bound(extent.start), strays_.lower_bound(extent.end()));
  }
}

void SsdCache::drop_strays() {
  for (const Address address : std::exchange(strays_, {})) map.drop({address, 1});
}

bool SsdCache::holds(Address address, uint64_t slot) {
  const std::optional<CacheMap::Entry> entry = map.find(address);
  return entry && entry->slot == slot;
}

void SsdCache::offer(Address address, const char* block) {
  if (promotions.offer(address, block)) worker.wake();
}

bool SsdCache::read_again(Address address, uint32_t crc, bool was_cached, char* block) {
  if (!was_cached && read_checked(volume_, address, crc, block)) return true;
  std::optional<CacheMap::Entry> entry = map.find(address);
  if (entry && read_checked(slots, {entry->slot}, crc, block) && holds(address, entry->slot)) {
    if (was_cached) return true;
  } else {
    entry = map.find(address);
    // An old version can have the same checksum, as all pages do that end in their own.
    if (!was_cached || (entry && entry->newer) || !read_checked(volume_, address, crc, block)) {
      return false;
    }
    if (!entry) return true;
  }
  // Also if the HDD has it: the damaged slot may be on its way there.
  repairs.offer(address, block);
  worker.wake();
  ++counters_.repaired_blocks;
  health_.log(Severity::warning, "block {} is damaged on {}, and was read from {}", address.value,
              (was_cached ? slots : volume_).name(), (was_cached ? volume_ : slots).name());
  return true;
}

}  // namespace tandem

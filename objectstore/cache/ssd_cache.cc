#include "objectstore/cache/ssd_cache.h"

#include "kv/base/crc32c.h"
#include "objectstore/cache/slot_sums.h"

namespace tandem {
namespace {

constexpr size_t kMaxRepairs = 1024;

uint64_t cache_start(const DeviceSet& devices) {
  return devices.cache().label.device_bytes - devices.cache().label.cache_bytes();
}

SsdCache::Copy read_checked(const Volume& volume, Address address, uint32_t crc, char* block) {
  using enum SsdCache::Copy;
  if (!volume.read_one(address, block)) return unreadable;
  return crc32c({block, kBlockBytes}) == crc ? good : damaged;
}

}  // namespace

SsdCache::SsdCache(const DeviceSet& devices, const Volume& volume, const Options& options,
                   Counters& counters, const Health& health)
    : slots(*devices.cache().device, cache_start(devices) + kCacheHeadBytes,
            devices.cache().label.device_bytes),
      map(slots.blocks(), volume.blocks()),
      promotions(std::min(options.memory_bytes / 64, 16 * kMiB) / kBlockBytes),
      repairs(kMaxRepairs),
      dirty_units(*devices.cache().device, cache_start(devices), devices.cache().label.salt,
                  map.units(), options.cache_tree_share, counters),
      member_(devices.cache()),
      mode_(options.cache_mode),
      volume_(volume),
      counters_(counters),
      health_(health) {}

void SsdCache::forget_marks(const DeviceSet& devices) {
  TwinRecord(*devices.cache().device, DirtyUnits::place_at(cache_start(devices)), 0).erase();
}

void SsdCache::complete(kv::Batch& batch, const Checkpoint& checkpoint) {
  if (closing) map.save_dirt(batch, checkpoint.generation);
}

void SsdCache::apply(const Record& record) {
  for (const CacheEdit& edit : record.cache_edits) map.apply(edit);
  for (const Extent& extent : record.freed) {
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
  health_.report(Severity::info, "{} of {} cached blocks may be dirty", map.dirty_blocks(),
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

void SsdCache::start_writing() {
  if (!has_own_device()) return;
  try_to_write([this] {
    IoBatch batch;
    slots.flush(batch);
    batch.run_checked();
    member_.record->heal();
  });
}

bool SsdCache::try_to_write(const std::function<void()>& writes) {
  if (failed_) return false;
  try {
    writes();
  } catch (const Error& error) {
    if (error.code() != EIO || !has_own_device()) throw;
    health_.report(Severity::error, "{}. The OSD goes on without its cache", error.what());
    failed_ = true;
  }
  return !failed_;
}

bool SsdCache::holds(Address address, uint64_t slot) {
  const std::optional<CacheMap::Entry> entry = map.find(address);
  return entry && entry->slot == slot;
}

void SsdCache::offer(Address address, const char* block) {
  if (promotions.offer(address, block)) worker.wake();
}

// An old version can have the same CRC32C, as all pages do that end in their own.
bool SsdCache::is_stale(const kv::Database& database, const CacheMap::Entry& entry,
                        const char* block) {
  if (!entry.dirty) return false;
  const std::optional<uint64_t> sum = slot_sums::find(database, entry.slot);
  return sum ? *sum != slot_sums::sum_of(block) && holds(entry.address, entry.slot) : entry.newer;
}

SsdCache::Copy SsdCache::read_again(const kv::Database& database, Address address, uint32_t crc,
                                    bool was_cached, char* block) {
  Copy on_hdd = was_cached ? Copy::damaged : read_checked(volume_, address, crc, block);
  if (on_hdd == Copy::good) return on_hdd;
  std::optional<CacheMap::Entry> entry = map.find(address);
  const Copy cached = entry ? read_checked(slots, {entry->slot}, crc, block) : Copy::damaged;
  if (entry && cached == Copy::good && holds(address, entry->slot)) {
    if (was_cached) return Copy::good;
  } else {
    entry = map.find(address);
    if (was_cached) on_hdd = read_checked(volume_, address, crc, block);
    if (on_hdd != Copy::good || (entry && is_stale(database, *entry, block))) {
      return cached == Copy::unreadable || on_hdd == Copy::unreadable ? Copy::unreadable
                                                                      : Copy::damaged;
    }
    if (!entry) return Copy::good;
  }
  repairs.offer(address, block);
  worker.wake();
  ++counters_.repaired_blocks;
  health_.report(Severity::warning, "block {} is damaged on {}, and was read from {}",
                 address.value, (was_cached ? slots : volume_).name(),
                 (was_cached ? volume_ : slots).name());
  return Copy::good;
}

}  // namespace tandem

#pragma once

#include "kv/base/worker.h"
#include "objectstore/cache/cache_map.h"
#include "objectstore/cache/dirty_units.h"
#include "objectstore/cache/promotions.h"
#include "objectstore/cache/streams.h"
#include "objectstore/device/device_set.h"
#include "objectstore/space/zone_allocator.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Copies of an HDD's blocks on an SSD, after MapperX: the parts that all work on them shares.
//
// It lies under the journal, so a slot is overwritten only while the journal holds its block.
// Readers hold no slot: one that is reused under them fails its checksum, and the HDD has the
// block.
class SsdCache {
 public:
  SsdCache(const DeviceSet& devices, const Volume& volume, const Options& options,
           Counters& counters, const Health& health);

  // For each record, in log order.
  void apply(std::span<const CacheEdit> edits, const Extents& freed);
  // After the log has been rolled forward, with the blocks of objects marked as used.
  void recover(const ZoneAllocator& allocator);

  // For a block that was read from the HDD and has passed its checksum.
  void offer(Address address, const char* block);
  // For one that was unreadable or has failed it. Tries both copies, and has a bad one replaced.
  bool read_again(Address address, uint32_t crc, bool was_cached, char* block);

  const Volume slots;
  std::atomic<CacheMode> mode;
  CacheMap map;
  Promotions promotions;
  Streams streams;
  DirtyUnits dirty_units;  // For whoever holds the replayer's lock.
  std::atomic<bool> flushing = false;
  std::atomic<uint64_t> unreadable_blocks = 0;  // That the last sweep had to leave dirty.
  Worker worker;                                // Woken by readers. The cache's keeper runs it.

 private:
  const Volume& volume_;
  Counters& counters_;
  const Health& health_;
};

}  // namespace tandem

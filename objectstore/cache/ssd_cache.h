#pragma once

#include "kv/base/worker.h"
#include "objectstore/cache/cache_map.h"
#include "objectstore/cache/dirty_units.h"
#include "objectstore/cache/promotions.h"
#include "objectstore/device/device_set.h"
#include "objectstore/log/metadata.h"
#include "objectstore/space/zone_allocator.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Copies of an HDD's blocks on an SSD, after MapperX: the parts that all work on them shares.
//
// It lies under the journal, so a slot is overwritten only while the journal holds its block.
// Readers hold no slot, but see afterwards that it is still their block's. If not, the HDD has it.
//
// A cache with a device of its own *fails* if that refuses a write. Until the next mount it is then
// only read, for its dirty blocks.
class SsdCache final : public Metadata::Follower {
 public:
  enum class Copy { good, damaged, unreadable };

  SsdCache(const DeviceSet& devices, const Volume& volume, const Options& options,
           Counters& counters, const Health& health);

  // Has the next mount take all cached blocks for dirty.
  static void forget_marks(const DeviceSet& devices);

  void load(kv::Database& database) override { map.load(database); }
  void apply(const Record& record) override;
  void save(kv::Batch& batch) override { map.save(batch); }
  uint64_t unsaved_bytes() const override { return map.unsaved_bytes(); }
  void complete(kv::Batch& batch, const Checkpoint& checkpoint) override;

  // After the log has been rolled forward, with the blocks of objects marked as used.
  // `knows_dirt` if the map has it from an unmount.
  void recover(const ZoneAllocator& allocator, bool knows_dirt);
  // Blocks that the space map calls free: replay had cached them, and did not get to commit.
  // Unless a repair says that they are used, they must go before the store is written.
  void keep(const Extents& used);
  void drop_strays();

  // Flushes its own device and restores its label, as DeviceSet does for the others.
  void start_writing();
  // Runs writes to the cache's device, and returns whether they succeeded.
  bool try_to_write(const std::function<void()>& writes);
  bool failed() const { return failed_; }
  bool has_own_device() const { return member_.label.identity.cache.own_device; }
  CacheMode mode() const { return failed_ ? CacheMode::passthrough : mode_.load(); }
  void set_mode(CacheMode mode) { mode_ = mode; }

  bool holds(Address address, uint64_t slot);
  // Before a batch of writes changes or frees the blocks.
  void cancel_offers(Extent extent);

  // For a block that was read from the HDD and has passed its checksum.
  void offer(Address address, const char* block);
  // For one that was unreadable or has failed it. Tries both copies, and has a bad one replaced.
  Copy read_again(const kv::Database& database, Address address, uint32_t crc, bool was_cached,
                  char* block);

  const Volume slots;
  CacheMap map;
  Promotions promotions;
  Promotions repairs;      // Checked blocks, for the HDD.
  DirtyUnits dirty_units;  // For whoever holds the replayer's lock.
  std::atomic<bool> flushing = false;
  std::atomic<bool> closing = false;            // No block becomes dirty any more.
  std::atomic<uint64_t> unreadable_blocks = 0;  // That the last sweep had to leave dirty.
  Worker worker;                                // Woken by readers. The cache's keeper runs it.

 private:
  bool is_stale(const kv::Database& database, const CacheMap::Entry& entry, const char* block);

  const DeviceSet::Member& member_;
  std::atomic<CacheMode> mode_;
  std::atomic<bool> failed_ = false;
  const Volume& volume_;
  Counters& counters_;
  const Health& health_;
  std::set<Address> strays_;
};

}  // namespace tandem

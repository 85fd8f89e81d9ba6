#include "objectstore/background/cache_writer.h"

#include <cstring>

#include "objectstore/cache/clean_mark.h"
#include "objectstore/cache/slot_sums.h"

namespace tandem {
namespace {

// One change of the cache's content. Its steps keep the stored mapping true at every moment.
class CacheBatch {
 public:
  explicit CacheBatch(const CacheWriter::Parts& parts) : parts_(parts), cache_(parts.cache) {}

  ~CacheBatch() {
    for (const uint64_t slot : held_) cache_.map.let_go(slot);
  }
  CacheBatch(const CacheBatch&) = delete;
  CacheBatch& operator=(const CacheBatch&) = delete;

  // They are logged by map().
  kv::Batch& changes() { return changes_; }

  void evict(Address address) { evictions_.push_back({address}); }
  void overwrite(uint64_t slot, const char* memory) {
    cache_.map.hold(slot);
    held_.push_back(slot);
    cache_.slots.write(writes_, {{slot}, 1}, memory);
    slot_sums::put(changes_, slot, memory);
  }

  // False if its set has no room.
  bool promote(Address address, const char* memory) {
    const std::optional<CacheMap::Room> room = cache_.map.find_room(address);
    if (!room) return false;
    if (room->victim) evict(*room->victim);
    overwrite(room->slot, memory);
    promotions_.push_back({address, room->way});
    return true;
  }

  // False if the cache has failed.
  bool write() {
    parts_.counters.cache_evictions += evictions_.size();
    commit_edits(evictions_, {}, {});
    // Also for slots that were freed: no recovery may find them mapped as they were.
    if (!promotions_.empty()) parts_.log.settle();
    return held_.empty() || cache_.try_to_write([this] { writes_.run_durably(); });
  }

  // Leaves out the blocks that are not `wanted` at the moment when the log takes the record.
  void map(const std::function<bool(Address)>& wanted) {
    commit_edits(promotions_, changes_, wanted);
    parts_.counters.cache_promotions += promotions_.size();
  }

 private:
  void commit_edits(std::vector<CacheEdit>& edits, const kv::Batch& changes,
                    const std::function<bool(Address)>& wanted) {
    const auto unwanted = [&](const CacheEdit& edit) { return wanted && !wanted(edit.address); };
    while (true) {
      std::erase_if(edits, unwanted);
      if (edits.empty() && changes.empty()) return;
      Commit commit{.record = {.changes = changes, .cache_edits = edits},
                    .outdated = [&] { return std::ranges::any_of(edits, unwanted); }};
      commit.encode();
      if (parts_.log.commit(commit)) return;
    }
  }

  const CacheWriter::Parts& parts_;
  SsdCache& cache_;
  std::vector<CacheEdit> evictions_;
  std::vector<CacheEdit> promotions_;
  kv::Batch changes_;
  std::vector<uint64_t> held_;
  IoBatch writes_;
};

// A good copy is left alone, since a power cut could tear it.
void mend_copy(const Volume& volume, Address place, const char* block) {
  const Buffer held(kBlockBytes);
  if (volume.read_one(place, held.data()) && std::memcmp(held.data(), block, kBlockBytes) == 0) {
    return;
  }
  IoBatch write;
  volume.write(write, {place, 1}, block);
  write.run_durably();
}

}  // namespace

// False if the cache has failed meanwhile. The writes are then all left.
bool CacheWriter::try_to_cache(std::vector<HomeWrite>& writes) {
  using Caching = HomeWrite::Caching;
  SsdCache& cache = parts_.cache;
  const CacheMode mode = cache.mode();
  CacheBatch batch(parts_);
  std::vector<bool> cached(writes.size());
  std::vector<size_t> misses;
  for (size_t i = 0; i < writes.size(); ++i) {
    const auto [address, memory, caching] = writes[i];
    cache.cancel_offers({address, 1});
    const bool wanted = caching != Caching::never && mode != CacheMode::passthrough;
    const auto entry = cache.map.find(
        address, caching == Caching::always ? CacheMap::Use::count : CacheMap::Use::none);
    if (entry && wanted) {
      batch.overwrite(entry->slot, memory);
      cached[i] = true;
      ++parts_.counters.cache_write_hits;
    } else if (entry) {
      batch.evict(address);
    } else if (wanted && caching == Caching::always) {
      misses.push_back(i);
    }
  }
  for (const size_t i : misses) cached[i] = batch.promote(writes[i].address, writes[i].memory);

  const bool makes_dirt = mode == CacheMode::writeback && std::ranges::count(cached, true) > 0;
  if (makes_dirt && cache.has_own_device()) clean_mark::clear(batch.changes());

  if (!batch.write()) return false;
  batch.map({});
  if (!makes_dirt) return true;
  std::vector<HomeWrite> for_the_hdd;
  for (size_t i = 0; i < writes.size(); ++i) {
    if (!cached[i]) {
      for_the_hdd.push_back(writes[i]);
      continue;
    }
    cache.map.set_dirty(writes[i].address, true);
    cache.dirty_units.mark(cache.map.unit_of(writes[i].address));
  }
  if (!cache.try_to_write([&] { cache.dirty_units.make_durable(); })) return false;
  writes = std::move(for_the_hdd);
  return true;
}

void CacheWriter::divert(std::vector<HomeWrite>& writes) {
  parts_.health.stop_on_error([&] {
    if (try_to_cache(writes)) return;
    // A failed cache evicts the blocks, whose slots may be torn, and writes nothing.
    const bool passed = try_to_cache(writes);
    TANDEM_ASSERT(passed);
  });
}

void CacheWriter::repair_offered() {
  SsdCache& cache = parts_.cache;
  const Promotions::Blocks blocks = cache.repairs.take();
  if (blocks.empty()) return;
  // A block that is freed meanwhile must not have a new owner by the time it is written.
  const Space::Hold hold(parts_.space);
  for (const auto& [address, block] : blocks) {
    if (!cache.repairs.still_wanted(address)) continue;
    parts_.health.stop_on_error([&, address = address, bytes = block.data()] {
      mend_copy(parts_.volume, address, bytes);
      const std::optional<CacheMap::Entry> entry = cache.map.find(address);
      if (entry) cache.try_to_write([&] { mend_copy(cache.slots, {entry->slot}, bytes); });
    });
  }
}

void CacheWriter::promote_offered() {
  SsdCache& cache = parts_.cache;
  const Promotions::Blocks blocks = cache.promotions.take();
  if (blocks.empty()) return;
  CacheBatch batch(parts_);
  for (const auto& [address, block] : blocks) {
    if (cache.mode() != CacheMode::passthrough && !cache.map.find(address))
      batch.promote(address, block.data());
  }
  parts_.health.stop_on_error([&] {
    if (!batch.write()) return;
    batch.map([&](Address address) { return cache.promotions.still_wanted(address); });
  });
}

void CacheWriter::evict(std::span<const Address> addresses) {
  CacheBatch batch(parts_);
  for (const Address address : addresses) batch.evict(address);
  parts_.health.stop_on_error([&] { batch.write(); });
}

void CacheWriter::mark_clean() {
  TANDEM_ASSERT(parts_.cache.map.dirty_blocks() == 0);
  if (!parts_.cache.has_own_device() || clean_mark::is_set(parts_.database)) return;
  CacheBatch batch(parts_);
  clean_mark::set(batch.changes());
  parts_.health.stop_on_error([&] {
    batch.map({});
    parts_.log.make_durable();
  });
}

}  // namespace tandem

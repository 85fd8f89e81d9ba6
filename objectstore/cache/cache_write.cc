#include "objectstore/cache/cache_write.h"

#include <cstring>

namespace tandem {
namespace {

// One change of the cache's content. Its steps keep the stored mapping true at every moment.
class CacheBatch {
 public:
  CacheBatch(Core& core, Checkpointer& checkpointer)
      : core_(core), cache_(*core.ssd_cache), checkpointer_(checkpointer) {}

  void evict(Address address) { evictions_.push_back({address}); }
  void overwrite(uint64_t slot, const char* memory) {
    cache_.map.hold(slot);
    held_.push_back(slot);
    cache_.slots.write(writes_, {{slot}, 1}, memory);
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

  void write() {
    core_.counters.cache_evictions += evictions_.size();
    log(evictions_, {});
    // Also for slots that were freed: no recovery may find them mapped as they were.
    if (!promotions_.empty()) checkpointer_.settle();
    writes_.run_durably();
  }

  // Leaves out the blocks that are not `wanted` at the moment when the log takes the record.
  void map(const std::function<bool(Address)>& wanted) {
    log(promotions_, wanted);
    core_.counters.cache_promotions += promotions_.size();
    for (const uint64_t slot : held_) cache_.map.let_go(slot);
  }

 private:
  void log(std::vector<CacheEdit>& edits, const std::function<bool(Address)>& wanted) {
    const auto unwanted = [&](const CacheEdit& edit) { return wanted && !wanted(edit.address); };
    for (std::erase_if(edits, unwanted); !edits.empty(); std::erase_if(edits, unwanted)) {
      Commit commit{.record = {.cache_edits = edits},
                    .outdated = [&] { return std::ranges::any_of(edits, unwanted); }};
      commit.encode();
      if (core_.log.fits_an_epoch(commit) && core_.log.append(commit, CommitLog::Writer::store)) {
        return;
      }
      if (checkpointer_.run(&commit)) return;
    }
  }

  Core& core_;
  SsdCache& cache_;
  Checkpointer& checkpointer_;
  std::vector<CacheEdit> evictions_;
  std::vector<CacheEdit> promotions_;
  std::vector<uint64_t> held_;
  IoBatch writes_;
};

// A good copy is left alone, since a power cut could tear it.
void mend_copy(Core& core, const Volume& volume, Address place, const char* block) {
  const Buffer held(kBlockBytes);
  IoBatch read;
  volume.read(read, {place, 1}, held.data());
  read.run();
  if (read.requests().front().error == 0 && std::memcmp(held.data(), block, kBlockBytes) == 0)
    return;
  IoBatch write;
  volume.write(write, {place, 1}, block);
  core.or_fail([&] { write.run_durably(); });
}

}  // namespace

void write_to_cache(Core& core, Checkpointer& checkpointer, std::vector<HomeWrite>& writes) {
  using Caching = HomeWrite::Caching;
  SsdCache& cache = *core.ssd_cache;
  const CacheMode mode = cache.mode;
  CacheBatch batch(core, checkpointer);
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
      ++core.counters.cache_write_hits;
    } else if (entry) {
      batch.evict(address);
    } else if (wanted && caching == Caching::always) {
      misses.push_back(i);
    }
  }
  for (const size_t i : misses) cached[i] = batch.promote(writes[i].address, writes[i].memory);

  core.or_fail([&] {
    batch.write();
    batch.map({});
    if (mode != CacheMode::writeback) return;
    size_t kept = 0;
    for (size_t i = 0; i < writes.size(); ++i) {
      if (!cached[i]) {
        writes[kept++] = writes[i];
        continue;
      }
      cache.map.set_dirty(writes[i].address, true);
      cache.dirty_units.mark(cache.map.unit_of(writes[i].address));
    }
    writes.resize(kept);
    cache.dirty_units.make_durable();
  });
}

void repair_offered(Core& core) {
  SsdCache& cache = *core.ssd_cache;
  const Promotions::Blocks blocks = cache.repairs.take();
  if (blocks.empty()) return;
  // A block that is freed meanwhile must not have a new owner by the time it is written.
  const Space::Hold hold(core.space);
  for (const auto& [address, block] : blocks) {
    if (!cache.repairs.still_wanted(address)) continue;
    mend_copy(core, core.volume, address, block.data());
    if (const auto entry = cache.map.find(address))
      mend_copy(core, cache.slots, {entry->slot}, block.data());
  }
}

bool promote_offered(Core& core, Checkpointer& checkpointer) {
  SsdCache& cache = *core.ssd_cache;
  const Promotions::Blocks blocks = cache.promotions.take();
  if (blocks.empty()) return false;
  CacheBatch batch(core, checkpointer);
  for (const auto& [address, block] : blocks) {
    if (cache.mode != CacheMode::passthrough && !cache.map.find(address))
      batch.promote(address, block.data());
  }
  core.or_fail([&] {
    batch.write();
    batch.map([&](Address address) { return cache.promotions.still_wanted(address); });
  });
  return true;
}

}  // namespace tandem

#pragma once

#include "objectstore/background/home_writer.h"
#include "objectstore/background/worker_log.h"
#include "objectstore/cache/ssd_cache.h"

namespace tandem {

// Changes what the SSD cache holds. The caller holds the replayer's lock. A failed write fails the
// cache, or else stops the store.
class CacheWriter final : public HomeWriter {
 public:
  struct Parts {
    SsdCache& cache;
    const Volume& volume;
    Space& space;
    kv::Database& database;
    WorkerLog& log;
    Counters& counters;
    Health& health;
  };

  explicit CacheWriter(const Parts& parts) : HomeWriter(parts.volume), parts_(parts) {}

  // A block that moves leaves the cache.
  bool keeps_addresses() const override { return true; }
  void divert(std::vector<HomeWrite>& writes) override;

  // Rewrites the damaged copy of each block that a reader has found a good one of.
  void repair_offered();
  // Caches the blocks that readers have offered.
  void promote_offered();
  // Drops these blocks from the cache. The HDD must have them.
  void evict(std::span<const Address> addresses);
  // Sets the clean mark durably, if it is due. No block may be dirty.
  void mark_clean();

 private:
  bool try_to_cache(std::vector<HomeWrite>& writes);

  const Parts parts_;
};

}  // namespace tandem

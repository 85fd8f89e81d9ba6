#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "objectstore/background/band_cleaner.h"
#include "objectstore/background/cache_keeper.h"
#include "objectstore/background/compressor.h"
#include "objectstore/background/discarder.h"
#include "objectstore/background/reaper.h"
#include "objectstore/background/rebuilder.h"
#include "objectstore/background/reopener.h"
#include "objectstore/engine/core.h"

namespace tandem {

// The background workers that a store's shape needs.
class Crew {
 public:
  explicit Crew(Core& core);

  // Starts the threads, if there are to be any.
  void start();
  // Stops all but the checkpointer and the compactor.
  void stop_upkeep();
  // In the order in which their locks are taken.
  const std::vector<Upkeep*>& upkeep() const { return upkeep_; }

  Compactor compactor;
  Checkpointer checkpointer;

 private:
  WorkerLog log_;
  std::unique_ptr<HomeWriter> home_writer_;
  const CompressionBatch::Parts compressions_;

 public:
  std::optional<BandCleaner> band_cleaner;  // On a shingled disk.
  std::optional<Replayer> replayer;         // On class hdd.
  std::optional<CacheKeeper> cache_keeper;  // With an SSD cache.
  std::optional<Reopener> reopener;         // On an array, as is the next.
  std::optional<Rebuilder> rebuilder;
  Discarder discarder;
  Reaper reaper;
  std::optional<Compressor> compressor;  // Always there.

 private:
  void add_replayer(Core& core, std::unique_ptr<HomeWriter> writer);
  void add_cached_replayer(Core& core);
  void add_shingled_replayer(Core& core);
  void add_compressor(Core& core);
  void add_array_workers(Core& core);

  const Scheduling scheduling_;
  std::vector<Upkeep*> upkeep_;
};

}  // namespace tandem

#include "objectstore/engine/crew.h"

#include "objectstore/engine/shape.h"

namespace tandem {

Crew::Crew(Core& core)
    : compactor({core.compactor, core.database, core.files, core.storage, *core.space, core.health,
                 core.options.scheduling}),
      checkpointer({core.log, core.logs, *core.sink, core.metadata, core.journal, compactor,
                    core.budget, core.live, core.counters, core.health}),
      log_(core.log, checkpointer),
      compressions_{core.replay_drafts, *core.space, core.home_locks, core.object_locks, log_,
                    core.budget,        core.health},
      discarder({core.volume, core.allocator, *core.space, core.live, core.counters, core.health}),
      reaper({core.garbage, log_, checkpointer, *core.space, core.metadata, core.health}),
      scheduling_(core.options.scheduling) {
  if (core.ssd_cache) {
    add_cached_replayer(core);
  } else if (core.shingled) {
    add_shingled_replayer(core);
  } else if (core.devices.is_hdd()) {
    add_replayer(core, std::make_unique<HomeWriter>(core.volume));
  }
  add_compressor(core);
  upkeep_.push_back(&discarder);
  upkeep_.push_back(&reaper);
  if (core.array) add_array_workers(core);
}

void Crew::add_replayer(Core& core, std::unique_ptr<HomeWriter> writer) {
  home_writer_ = std::move(writer);
  const Replayer::Parts parts{core.replay_drafts,
                              core.journal,
                              core.logs,
                              core.log,
                              log_,
                              *core.zones,
                              dynamic_cast<const HomePlacer&>(*core.placer),
                              *core.space,
                              core.home_locks,
                              core.object_locks,
                              *home_writer_,
                              compressions_,
                              core.budget,
                              core.live,
                              core.counters,
                              core.health};
  upkeep_.push_back(&replayer.emplace(parts, !core.devices.has_journal_device()));
}

void Crew::add_cached_replayer(Core& core) {
  const CacheWriter::Parts parts{*core.ssd_cache, core.volume, *core.space, core.database, log_,
                                 core.counters,   core.health};
  auto owned = std::make_unique<CacheWriter>(parts);
  CacheWriter& writer = *owned;
  add_replayer(core, std::move(owned));
  upkeep_.push_back(&cache_keeper.emplace(parts, writer, *replayer, *core.options.clock));
}

void Crew::add_shingled_replayer(Core& core) {
  const BandWriter::Parts bands = shape::band_parts(core, core.pending);
  band_cleaner.emplace(BandCleaner::Parts{core.cleaning_drafts, bands, core.home_locks,
                                          core.object_locks, log_, core.budget, *core.options.clock,
                                          core.health});
  add_replayer(core, std::make_unique<BandHomeWriter>(bands, *band_cleaner));
  upkeep_.push_back(&*band_cleaner);
}

void Crew::add_compressor(Core& core) {
  const auto make_batch = [this]() -> std::unique_ptr<CompressionBatch> {
    if (!home_writer_) return std::make_unique<EpochCompressionBatch>(compressions_);
    return std::make_unique<HomeCompressionBatch>(compressions_, *home_writer_, nullptr);
  };
  Upkeep* host = replayer ? &*replayer : nullptr;
  upkeep_.push_back(&compressor.emplace(compressions_, core.live, make_batch, host));
}

void Crew::add_array_workers(Core& core) {
  Array& array = *core.array;
  upkeep_.push_back(
      &reopener.emplace(Reopener::Parts{array, *core.space, core.logs.layout, log_, core.health}));
  upkeep_.push_back(
      &rebuilder.emplace(Rebuilder::Parts{array, core.storage, log_, core.health, scheduling_}));
}

void Crew::start() {
  if (scheduling_ == Scheduling::manual) return;
  checkpointer.start();
  compactor.start();
  for (Upkeep* work : upkeep_) work->start();
}

void Crew::stop_upkeep() {
  for (Upkeep* work : upkeep_) work->stop();
}

}  // namespace tandem

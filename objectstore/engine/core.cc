#include "objectstore/engine/core.h"

#include "objectstore/cache/clean_mark.h"
#include "objectstore/engine/shape.h"
#include "objectstore/log/recovery.h"
#include "objectstore/space/space_map.h"

namespace tandem {
namespace {

// Beyond this part of the index's memory, regions are packed.
constexpr uint64_t kLooseShare = 64;

}  // namespace

Core::Core(const Devices& given_devices, Options given_options)
    : Media(DeviceSet(given_devices), std::move(given_options)),
      sink(shape::make_sink(*this, pending)),
      logs(devices, sink->log_device(), options, counters),
      budget(options.memory_bytes, volume.blocks() * kBlockBytes,
             allocator.memory_bytes() + (ssd_cache ? ssd_cache->map.memory_bytes() : 0),
             devices.metadata().label.total_bytes(), logs.layout.scattered_logs() > 0),
      files(storage),
      database(files, rocks_options(kv::RocksOptions::Mode::read_only)),
      journal(budget.journal_index_bytes / kLooseShare),
      metadata(database, journal, ledger, shape::followers(*this)),
      space(shape::make_space(*this, ledger, files)),
      block_io(shape::make_block_io(*this, database)),
      placer(shape::make_placer(*this)),
      cache(budget.block_cache_bytes),
      journal_cache(budget.journal_cache_bytes),
      log({logs, volume, *sink, metadata, *space, pending, journal_cache, counters, health}, live) {
  recover();
}

kv::RocksOptions Core::rocks_options(kv::RocksOptions::Mode mode) {
  const bool on_hdd = devices.is_hdd() && !devices.has_journal_device();
  return {.mode = mode,
          .cache_bytes = budget.metadata_cache_bytes,
          .row_cache_bytes = budget.row_cache_bytes,
          // An object's own key is looked up before it is made.
          .read_soon_prefix = keys::prefix(keys::kSection),
          .table_bytes = budget.table_bytes,
          // On an HDD a read costs a seek, and the block maps of a stream's objects lie together.
          .block_bytes = on_hdd ? 128 * kKiB : kBlockBytes,
          .flush_bytes = budget.write_buffer_bytes,
          // A checkpoint that frees journal space writes a small table, and each merge rewrites
          // the PG logs whole. But on an HDD each table that waits costs a scan a seek.
          .tables_for_a_merge = on_hdd ? 4 : 12,
          .read_ahead_bytes = on_hdd ? kMiB : 0,
          .readers = options.scheduling == Scheduling::threads && !on_hdd ? 8U : 1U,
          .logger = options.logger,
          .on_compaction = [this] { compactor.wake(); }};
}

Draft::Parts Core::drafts_with(Allocator& own_allocator) {
  return {database, maps,        reads,   inodes,  volume, own_allocator, *placer,  policies,
          owners,   share_locks, garbage, pending, cache,  *sink,         counters, health};
}

void Core::recover() {
  Checkpoint checkpoint = metadata.load();
  // A new journal device may have larger sectors. The log was empty when it came.
  checkpoint.position = {round_up(checkpoint.position.value, logs.layout.sector_content())};
  const LogPosition tail =
      std::min(checkpoint.position, journal.oldest().value_or(checkpoint.position));
  space_map::for_each_page(
      database, [&](Address first, const Bitmap& page) { allocator.mark_used(first, page); });

  const bool knows_dirt = ssd_cache && ssd_cache->map.load_dirt(database, checkpoint.generation);

  Extents unsettled;
  const std::vector<LogPlace> heads = logs.load(database, health);
  recovered_ = roll_forward(logs, heads, *sink, checkpoint, [&](RecoveredRecord& found) {
    for (const Extent& extent : found.record.allocated) allocator.mark(extent, true);
    for (const Extent& extent : found.record.freed) {
      allocator.mark(extent, false);
      if (!found.settled) unsettled.push_back(extent);
    }
    metadata.apply(found.record, found.payload);
  });
  const bool clean = devices.data().label.identity.cache.own_device && clean_mark::is_set(database);
  if (devices.missing_cache() && !clean) devices.refuse_without_cache();
  if (ssd_cache) ssd_cache->recover(*zones, knows_dirt || clean);
  // Last, because a compaction may have taken blocks that were freed after the checkpoint.
  contested_blocks = storage.mark_used(files.extents());

  // The next recovery may still check these blocks, until a checkpoint is stored.
  std::erase_if(unsettled, [&](Extent extent) { return !allocator.claim(extent, 0); });
  space->free_after(recovered_.sequence, std::move(unsettled));
  if (shingled) shingled->resume();
  if (shingled && shingled->disk.device.host_managed()) {
    logs.follow_pointers(
        [this](uint64_t offset) { return shingled->disk.fill_at(offset).value(); });
  }

  inodes.start_generation(++recovered_.generation);
  log.resume(recovered_, tail);
  health.report(Severity::info,
                "recovered {} epochs after the checkpoint; {} regions are journaled",
                recovered_.sequence - checkpoint.sequence, journal.regions());
}

void Core::start_writing() {
  for (const std::string& name : devices.degraded_labels()) {
    health.report(Severity::warning, "restoring a label on {} from its second copy", name);
  }
  if (ssd_cache &&
      ssd_cache->map.memory_bytes() + allocator.memory_bytes() > options.memory_bytes / 8 * 3) {
    health.report(Severity::warning,
                  "the maps of the disk and its cache take {} MiB: raise osd_memory_target",
                  (ssd_cache->map.memory_bytes() + allocator.memory_bytes()) / kMiB);
  }
  if (ssd_cache) ssd_cache->drop_strays();
  // This also gives the labels our format version, before anything that an older release would
  // misread is written.
  devices.heal_labels();
  if (ssd_cache) ssd_cache->start_writing();
  if (array) array->members.start();
  storage.heal_root();
  database.reopen(rocks_options(kv::RocksOptions::Mode::read_write));
  log.start();
  metadata.apply({.changes = cache_changes_at_start()}, {});
  log.checkpoint();
  // Only now: until then, the next recovery may undo frees and need the old marks.
  if (ssd_cache) ssd_cache->try_to_write([this] { ssd_cache->dirty_units.refresh(); });
}

void Core::set_memory(uint64_t bytes) {
  live.memory_bytes = bytes;
  budget.share_out(bytes);
  cache.resize(budget.block_cache_bytes);
  journal_cache.resize(budget.journal_cache_bytes);
  journal.set_loose_bytes(budget.journal_index_bytes / kLooseShare);
  database.rocks().resize_caches(budget.metadata_cache_bytes, budget.row_cache_bytes);
}

kv::Batch Core::cache_changes_at_start() {
  kv::Batch changes;
  if (const std::optional<std::string>& missing = devices.missing_cache()) {
    health.report(Severity::warning, "{}. It held nothing dirty, so the OSD goes on without it",
                  *missing);
    // If the device comes back, it is as an empty cache.
    database.scan_prefix(keys::prefix(keys::kCacheSet),
                         [&](auto key, auto /*value*/) { changes.erase(std::string(key)); });
  } else if (ssd_cache && ssd_cache->has_own_device() && ssd_cache->map.dirty_blocks() == 0) {
    clean_mark::set(changes);
  }
  return changes;
}

}  // namespace tandem

#include "objectstore/engine/status.h"

#include <cmath>

#include "kv/key_codec.h"

namespace tandem::status {
namespace {

PoolUsage usage_of(Core& core, const Account& account, const std::string& omap_prefix) {
  const auto at_least_0 = [](int64_t value) {
    return static_cast<uint64_t>(std::max<int64_t>(value, 0));
  };
  return {.allocated_bytes = at_least_0(account.blocks + account.promised) * kBlockBytes,
          .stored_bytes = at_least_0(account.stored_bytes),
          .omap_bytes =
              core.database.rocks().estimate_bytes(omap_prefix, kv::after_prefix(omap_prefix)),
          .compressed_original_bytes = at_least_0(account.compressed_blocks) * kBlockBytes,
          .compressed_bytes = at_least_0(account.blob_bytes),
          .compressed_allocated_bytes = at_least_0(account.blob_blocks) * kBlockBytes};
}

// The data's own metadata needs room too.
uint64_t available_bytes(Core& core) {
  const uint64_t spare_bytes = std::max<int64_t>(core.space->spare_blocks(), 0) * kBlockBytes;
  return spare_bytes - spare_bytes / Space::kDataPerMetadata;
}

std::string describe_losses(const Array& array) {
  const Roster::Snapshot view = array.roster.last_view();
  const ec::Mask missing = array.geometry.all_seats() & ~view->attached;
  const ec::Mask behind = view->attached & ~view->trusted;
  std::string text;
  if (missing != 0) text += fmt::format("missing or failed: {}; ", array.roster.describe(missing));
  if (behind != 0) text += fmt::format("being rebuilt: {}; ", array.roster.describe(behind));
  return text + fmt::format("the array can lose {} more",
                            array.geometry.parity - ec::count_bits(missing | behind));
}

// Such as "3 objects, such as NAME".
std::string describe_objects(const std::vector<std::string>& object_keys, bool more) {
  std::string first = to_string(keys::parse_object(object_keys.front()));
  if (object_keys.size() == 1) return first;
  return fmt::format("{}{} objects, such as {},", more ? "at least " : "", object_keys.size(),
                     first);
}

void add_damage_alerts(Core& core, Crew& crew, std::map<std::string, std::string>& alerts) {
  constexpr size_t kMaxCounted = 100;
  const std::string prefix = keys::prefix(keys::kDamagedObject);
  std::vector<std::string> damaged;
  core.database.scan(prefix, kv::after_prefix(prefix), kMaxCounted,
                     [&](auto key, auto) { damaged.emplace_back(key.substr(prefix.size())); });
  constexpr const char* kRepair =
      "run 'ceph pg deep-scrub' for each PG that 'ceph pg ls-by-osd' lists for this OSD, and then "
      "'ceph pg repair' for each inconsistent one";
  if (!damaged.empty()) {
    alerts["TANDEM_DATA_LOST"] =
        fmt::format("this copy of {} has lost blocks; {}",
                    describe_objects(damaged, damaged.size() == kMaxCounted), kRepair);
  } else if (core.array && core.array->beyond_repair > 0) {
    alerts["TANDEM_DATA_LOST"] = fmt::format(
        "the array has met more damage than parity can repair; {}. A restart clears this", kRepair);
  } else if (crew.band_cleaner && crew.band_cleaner->has_lost_blocks()) {
    alerts["TANDEM_DATA_LOST"] = fmt::format(
        "the cleaning of a band has given up unreadable blocks; {}. A restart clears this",
        kRepair);
  }
  const auto stuck =
      crew.replayer ? crew.replayer->unreadable_objects() : std::vector<std::string>();
  if (!stuck.empty()) {
    alerts["TANDEM_READ_ERRORS"] =
        fmt::format("{} cannot be replayed for read errors; check the OSD's devices",
                    describe_objects(stuck, false));
  } else if (const SsdCache* cache = core.ssd_cache.get(); cache && cache->unreadable_blocks > 0) {
    alerts["TANDEM_READ_ERRORS"] =
        fmt::format("{} dirty blocks on {} are unreadable or damaged, and cannot be written back",
                    cache->unreadable_blocks.load(), cache->slots.name());
  }
}

void add_device_alerts(Core& core, std::map<std::string, std::string>& alerts) {
  const bool dirty = core.ssd_cache && core.ssd_cache->map.dirty_blocks() > 0;
  const char* way_out =
      dirty ? "Keep the OSD running: it cannot start without the dirty blocks. Those that are not "
              "written back need a deep scrub and a repair"
            : "Stop the OSD, and run 'tandem attach --cache' with a new one, or 'tandem detach "
              "--cache'";
  if (const std::optional<std::string>& missing = core.devices.missing_cache()) {
    alerts["TANDEM_CACHE_FAILED"] = fmt::format("{}. {}", *missing, way_out);
  } else if (core.ssd_cache && core.ssd_cache->failed()) {
    alerts["TANDEM_CACHE_FAILED"] = fmt::format("the cache on {} has failed a write. {}",
                                                core.ssd_cache->slots.name(), way_out);
  }
  if (core.array && !core.array->roster.whole()) {
    alerts["TANDEM_ARRAY_DEGRADED"] = describe_losses(*core.array);
  }
  if (const Device* device = core.devices.with_grown_sectors()) {
    alerts["TANDEM_SECTORS_GREW"] = fmt::format(
        "{} has larger physical sectors than the log is laid out for, so a power cut could damage "
        "that. Stop the OSD, and run 'tandem grow'",
        device->name());
  }
}

}  // namespace

SpaceUsage usage(Core& core) {
  Account all;
  for (const auto& [pool, account] : core.ledger.accounts()) all += account;
  const PoolUsage pools = usage_of(core, all, keys::prefix(keys::kOmap));
  return {.total_bytes = core.volume.blocks() * kBlockBytes,
          .available_bytes = available_bytes(core),
          .reserved_bytes = core.space->reserve_blocks() * kBlockBytes,
          .metadata_bytes = minus(core.files.bytes(), pools.omap_bytes),
          .pools = pools};
}

PoolUsage pool_usage(Core& core, int64_t pool) {
  return usage_of(core, core.ledger.account(pool),
                  keys::numbered(keys::kOmap, static_cast<uint64_t>(pool)));
}

std::map<std::string, std::string> alerts(Core& core, Crew& crew) {
  std::map<std::string, std::string> alerts;
  if (const uint64_t spilled = core.files.spilled_bytes(); spilled > 0) {
    alerts["TANDEM_METADATA_SPILLED"] =
        fmt::format("{} KiB of metadata do not fit on {} and are on {}", spilled / kKiB,
                    core.devices.metadata().device->name(), core.volume.name());
  }
  add_damage_alerts(core, crew, alerts);
  add_device_alerts(core, alerts);
  const Clock::Duration time = crew.replayer ? crew.replayer->full_for() : Clock::Duration{};
  if (time > core.live.journal_full_time.load()) {
    alerts["TANDEM_JOURNAL_FULL"] =
        fmt::format("the journal has been full for {} s: writes come faster than {} takes them",
                    time / std::chrono::seconds(1), core.volume.name());
  }
  return alerts;
}

std::vector<Metric> metrics(Core& core, const Crew& crew) {
  std::vector<Metric> metrics = core.counters.metrics();
  metrics.push_back({"tombstones_skipped", "Erased keys that listings had to step over",
                     Metric::Kind::counter, core.database.tombstones_skipped()});
  const auto gauge = [&](const char* name, const char* description, uint64_t value) {
    metrics.push_back({name, description, Metric::Kind::gauge, value});
  };
  gauge("total_bytes", "The size of the volume", core.volume.blocks() * kBlockBytes);
  gauge("available_bytes", "What objects can still take", available_bytes(core));
  gauge("journal_fill_percent", "How full the journal is, without its overflow",
        crew.replayer ? std::lround(100 * crew.replayer->fill()) : 0);
  gauge("log_capacity_bytes", "The size of all logs", core.logs.layout.capacity());
  gauge("scattered_logs", "The HDD's scattered logs", core.logs.layout.scattered_logs());
  gauge("overflowing", "1 while the first journal device has no room", core.logs.overflowing());
  gauge("journal_bytes", "The part of the log that waits for replay",
        core.log.bytes_since(core.journal.oldest()));
  gauge("journal_regions", "Regions that have data in the journal", core.journal.regions());
  gauge("journal_index_bytes", "Memory of the journal's index", core.journal.memory_bytes());
  gauge("journal_packed_regions", "Regions that the journal's index holds in its compact form",
        core.journal.packed_regions());
  gauge("stray_pieces", "Seeks that the cleaner has yet to save readers of whole objects",
        crew.replayer ? crew.replayer->stray_pieces() : 0);
  gauge("empty_bands", "Bands of a shingled disk that can be written from their start",
        core.shingled ? core.shingled->map.empty_bands() : 0);
  gauge("memory_bytes", "What the store may take of the OSD's memory", core.live.memory_bytes);
  gauge("write_buffer_bytes", "Memory of metadata that waits for a checkpoint",
        core.database.buffered_bytes());
  gauge("block_cache_bytes", "Memory of the data cache",
        core.cache.memory_bytes() + core.journal_cache.memory_bytes());
  gauge("metadata_bytes", "RocksDB's files", core.files.bytes());
  gauge("metadata_spilled_bytes",
        "The part of RocksDB's files that does not fit on the journal device",
        core.files.spilled_bytes());
  const Roster::Snapshot view = core.array ? core.array->roster.last_view() : nullptr;
  gauge("members_missing", "Devices of the array that are missing or have failed",
        view ? ec::count_bits(core.array->geometry.all_seats() & ~view->attached) : 0);
  gauge("members_rebuilding", "Devices of the array that are being rebuilt",
        view ? ec::count_bits(view->attached & ~view->trusted) : 0);
  gauge("rebuild_percent", "How far an array's rebuild has come",
        view ? core.array->rebuild_percent.load() : 0);
  gauge("logged_blocks", "Blocks that wait for a parity commit",
        view ? core.array->index.newest_chunks() : 0);
  const SsdCache* cache = core.ssd_cache.get();
  gauge("cache_capacity_bytes", "The size of the SSD cache",
        cache ? cache->map.slots() * kBlockBytes : 0);
  gauge("cache_used_bytes", "What the SSD cache holds",
        cache ? cache->map.cached_blocks() * kBlockBytes : 0);
  gauge("cache_dirty_bytes", "Cached data that the HDD may lack",
        cache ? cache->map.dirty_blocks() * kBlockBytes : 0);
  gauge("cache_unreadable_blocks", "Dirty blocks that could not be written back",
        cache ? cache->unreadable_blocks.load() : 0);
  gauge("cache_flushing", "1 while the SSD cache is being flushed", cache && cache->flushing);
  gauge("cache_failed", "1 if the SSD cache's device is missing or has failed a write",
        core.devices.missing_cache() || (cache && cache->failed()));
  return metrics;
}

}  // namespace tandem::status

#include "objectstore/osd_directory.h"
#include "osd_glue/adapter/adapter.h"

namespace tandem::glue {
namespace {

store_statfs_t to_statfs(const PoolUsage& usage) {
  return {.allocated = usage.allocated_bytes,
          .data_stored = usage.stored_bytes,
          .data_compressed = usage.compressed_bytes,
          .data_compressed_allocated = usage.compressed_allocated_bytes,
          .data_compressed_original = usage.compressed_original_bytes,
          .omap_allocated = usage.omap_bytes};
}

}  // namespace

std::string Adapter::get_type() { return std::string(kStoreType); }

bool Adapter::is_rotational() {
  const std::optional<DeviceIdentity> label = data_label();
  return !label || label->device_class == DeviceClass::hdd;
}

bool Adapter::is_journal_rotational() {
  const std::optional<DeviceIdentity> label = data_label();
  return !label || (label->device_class == DeviceClass::hdd && label->journal_devices == 0);
}

int Adapter::get_devices(Strings* disks) {
  return log_.or_errno("get_devices", [&] {
    disks->merge(devices()->disks());
    return 0;
  });
}

void Adapter::collect_metadata(StringMap* out) {
  log_.or_errno("collect_metadata", [&] {
    (*out)["tandemstore_version"] = TANDEM_VERSION;
    out->merge(devices()->describe());
    return 0;
  });
}

int Adapter::statfs(store_statfs_t* out, StringMap* alerts) {
  return log_.or_errno("statfs", [&] {
    const SpaceUsage usage = engine().usage();
    *out = to_statfs(usage.pools);
    out->total = usage.total_bytes;
    out->available = usage.available_bytes;
    out->internally_reserved = usage.reserved_bytes;
    out->internal_metadata = usage.metadata_bytes;
    if (alerts) *alerts = engine().alerts();
    return 0;
  });
}

int Adapter::pool_statfs(uint64_t pool, store_statfs_t* out, bool* per_pool_omap) {
  return log_.or_abort("pool_statfs", [&] {
    *out = to_statfs(engine().pool_usage(static_cast<int64_t>(pool)));
    *per_pool_omap = true;
    return 0;
  });
}

objectstore_perf_stat_t Adapter::get_cur_stats() {
  return log_.or_abort("get_cur_stats", [&] {
    const uint64_t latency = mounted_ ? mounted_->perf_section().take_commit_latency_ns() : 0;
    return objectstore_perf_stat_t{latency, latency};  // BlueStore too gives one figure for both.
  });
}

const ceph::common::PerfCounters* Adapter::get_perf_counters() const {
  return mounted_ ? mounted_->perf_section().counters() : nullptr;
}

void Adapter::refresh_counters() {
  log_.or_abort("refresh_perf_counters", [&] {
    if (mounted_) mounted_->perf_section().refresh();
  });
}

int Adapter::flush_cache(std::ostream* /*out*/) {
  return log_.or_errno("dropping caches", [&] {
    engine().drop_caches();
    return 0;
  });
}

int Adapter::compact() {
  return log_.or_errno("compaction", [&] {
    engine().compact();
    return 0;
  });
}

}  // namespace tandem::glue

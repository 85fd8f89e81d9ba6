#include "objectstore/refit.h"

#include "kv/key_codec.h"
#include "objectstore/admin/layout_plan.h"
#include "objectstore/engine/core.h"
#include "objectstore/space/volume_storage.h"
#include "objectstore/store.h"

namespace tandem {
namespace {

Options for_maintenance(Options options) {
  options.scheduling = Scheduling::manual;
  options.listener = nullptr;
  return options;
}

// Leaves all data on the data devices, and nothing in the logs.
void drain_fast_devices(const Devices& devices, const Options& options) {
  const std::unique_ptr<Store> store = Store::mount(devices, options);
  store->drain_journal();
  if (store->metric("cache_capacity_bytes") > 0) store->flush_cache();
  while (store->metric("cache_flushing") != 0) store->step(Step::cache);
  if (const uint64_t dirty = store->metric("cache_dirty_bytes"); dirty > 0) {
    throw Error(EIO, "{} bytes in the cache are unreadable; have Ceph repair their objects first",
                dirty);
  }
  store->unmount();
}

void copy_files(const kv::FileStore& from, kv::Storage& storage) {
  kv::FileStore::format(storage);
  kv::FileStore to(storage);
  for (const std::string& name : from.names()) {
    const std::unique_ptr<kv::FileStore::Writer> writer = to.create(name);
    writer->append(from.open(name)->read_all());
    writer->publish();
  }
  to.commit();
}

// The cache must be empty.
void erase_slot_sums(Core& core) {
  constexpr size_t kKeysInACheckpoint = 100'000;
  for (std::string first = keys::prefix(keys::kSlotSum);;) {
    Record record;
    core.database.scan(first, kv::after_prefix(keys::prefix(keys::kSlotSum)), kKeysInACheckpoint,
                       [&](auto key, auto /*value*/) { record.changes.erase(std::string(key)); });
    if (record.changes.empty()) return;
    first = record.changes.changes().rbegin()->first;
    core.metadata.apply(record, {});
    core.log.checkpoint();
  }
}

// Nothing that the store uses is overwritten, and the first data device's label switches over.
Devices move_to(const Devices& devices, std::vector<LabelledDevice> plan, const Options& options) {
  Devices result;
  for (const LabelledDevice& member : plan) {
    if (member.label.identity.role != DeviceRole::data) erase_labels(*member.device);
    result.push_back(member.device);
  }
  Core core(devices, options);
  core.start_writing();
  if (core.ssd_cache) core.ssd_cache->map.drop({{}, core.volume.blocks()});
  core.log.checkpoint();
  erase_slot_sums(core);

  DeviceSet target(std::move(plan));
  VolumeStorage storage(target, core.volume, core.allocator, core.counters);
  copy_files(core.files, storage);
  if (target.data().label.scattered_logs() > 0) DirtyLogs::format(target);
  target.write_labels();
  return result;
}

uint64_t grow_array(const Devices& devices, const Options& options) {
  const DeviceSet set(devices);
  Roster& roster = *set.roster();
  if (!roster.whole()) throw Error(EBUSY, "a degraded array cannot grow");
  const Devices members = roster.view()->devices;
  const Device& smallest = **std::min_element(
      members.begin(), members.begin() + roster.geometry.ssds(),
      [](const auto& a, const auto& b) { return a->size_bytes() < b->size_bytes(); });
  const uint64_t stripes =
      without_slack(smallest.size_bytes()) / kBlockBytes - roster.geometry.first_stripe_block();
  if (stripes <= roster.geometry.stripes) return 0;
  Store::mount(devices, options)->unmount();
  DeviceSet(devices).roster()->grow(stripes);
  return (stripes - roster.geometry.stripes) * roster.geometry.data_chunks * kBlockBytes;
}

}  // namespace

void refit(const Devices& devices, const FormatOptions& wanted, const Options& given_options) {
  const Options options = for_maintenance(given_options);
  const DeviceSet before(devices);
  plan_refit(before, wanted);
  Devices fast = wanted.journals;
  if (wanted.cache) fast.push_back(wanted.cache);
  // One that stays is made anew, so the store must do without it in between.
  const bool by_way_of_none =
      std::ranges::any_of(fast, [&](const auto& one) { return before.uses(*one); });
  if (by_way_of_none) plan_refit(before, {});

  drain_fast_devices(devices, options);
  const Devices current =
      by_way_of_none ? move_to(devices, plan_refit(before, {}), options) : devices;
  const Devices after = move_to(current, plan_refit(DeviceSet(current), wanted), options);
  // A new cache has no bit-tree yet.
  Store::mount(after, options)->unmount();
}

uint64_t grow(const Devices& devices, const Options& given_options) {
  const Options options = for_maintenance(given_options);
  if (DeviceSet(devices).with_grown_sectors()) {
    drain_fast_devices(devices, options);
    Store::mount(devices, options)->unmount();
  }
  const DeviceSet before(devices);
  if (before.roster()) return grow_array(devices, options);
  std::vector<LabelledDevice> plan = plan_growth(before);
  const uint64_t gained = plan[0].label.total_bytes() - before.data().label.total_bytes();
  if (gained == 0) return 0;

  // Both bit-trees are laid out by the volume's size.
  drain_fast_devices(devices, options);
  if (before.has_cache()) SsdCache::forget_marks(before);
  DeviceSet after(std::move(plan));
  after.write_labels();
  if (after.data().label.scattered_logs() > 0) DirtyLogs::format(after);
  return gained;
}

}  // namespace tandem

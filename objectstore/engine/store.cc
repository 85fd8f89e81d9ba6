#include "objectstore/store.h"

#include "objectstore/engine/status.h"
#include "objectstore/engine/submitter.h"
#include "objectstore/object/collections.h"
#include "objectstore/object/reader.h"
#include "objectstore/settings.h"

namespace tandem {

struct Store::Parts {
  Parts(const Devices& devices, const Options& options) : core(devices, options) {}

  void require_writable() const {
    if (core.options.read_only) throw Error(EROFS, "the store is mounted read-only");
  }

  Array& require_array() const {
    require_writable();
    if (!core.array) throw Error(EINVAL, "this OSD has no parity");
    return *core.array;
  }

  SsdCache& require_cache() const {
    require_writable();
    if (!core.ssd_cache) throw Error(EINVAL, "this OSD has no cache");
    return *core.ssd_cache;
  }

  Core core;
  std::mutex tuning_mutex;  // Guards the next, and is held while the store is tuned.
  Options tuned = core.options;
  Collections collections{core.database};
  Crew crew{core};
  RoomMaker room{{crew.upkeep(), crew.checkpointer, crew.compactor, core.log, *core.space,
                  *core.options.clock, core.counters, core.health}};
  Submitter submitter{{core.drafts, collections, core.home_locks, core.object_locks, *core.space,
                       core.log, crew.checkpointer, room, core.live, core.counters, core.health}};
};

namespace {

// Nothing if the object does not exist.
template <typename Result, typename... Params, typename... Args>
std::optional<Result> ask(Core& core, const ObjectId& object,
                          Result (ObjectReader::*method)(Params...) const, const Args&... args) {
  const ObjectReader reader(core.readers, object);
  if (!reader.exists()) return std::nullopt;
  return (reader.*method)(args...);
}

}  // namespace

std::unique_ptr<Store> Store::mount(const Devices& devices, const Options& options) {
  if (options.epochs_in_flight == 0) throw Error(EINVAL, "epochs_in_flight must be at least 1");
  auto parts = std::make_unique<Parts>(devices, options);
  if (options.early_ack && !parts->core.devices.is_hdd()) {
    throw Error(EINVAL, "early acknowledgement is for class hdd only");
  }
  if (!options.read_only) {
    if (parts->core.contested_blocks > 0) {
      throw Error(EIO, "the space map is damaged: it gives {} blocks of metadata to objects. {}",
                  parts->core.contested_blocks, "Run a repair");
    }
    parts->core.start_writing();
    // The checkpoint has emptied the logs, unless the journal needs them.
    if (parts->core.devices.with_grown_sectors() && parts->core.journal.regions() == 0) {
      parts->core.devices.adopt_grown_sectors();
      parts.reset();
      parts = std::make_unique<Parts>(devices, options);
      parts->core.start_writing();
    }
    parts->crew.start();
  }
  return std::unique_ptr<Store>(new Store(std::move(parts)));
}

Store::Store(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Store::~Store() = default;

void Store::unmount() {
  if (parts_->core.options.read_only) return;
  parts_->crew.stop_upkeep();
  if (parts_->core.ssd_cache) parts_->core.ssd_cache->closing = true;
  parts_->crew.checkpointer.run();
  parts_->crew.checkpointer.stop();
  parts_->crew.compactor.stop();
  parts_->core.health.throw_if_failed();
}

void Store::submit(const Transaction& transaction, std::unique_ptr<Completion> completion,
                   const std::function<void()>& on_wait) {
  parts_->require_writable();
  parts_->submitter.submit(transaction, std::move(completion), on_wait);
}

void Store::sync() { parts_->core.log.wait_durable(parts_->core.log.last()); }

std::vector<CollectionId> Store::collections() { return parts_->collections.all(); }

std::optional<uint32_t> Store::collection_bits(const CollectionId& collection) {
  return parts_->collections.bits(collection);
}

std::optional<Listing> Store::list(const CollectionId& collection,
                                   const std::optional<ObjectId>& start,
                                   const std::optional<ObjectId>& end, size_t limit) {
  const std::optional<uint32_t> bits = collection_bits(collection);
  if (!bits) return std::nullopt;
  return list_objects(parts_->core.database, Collections::key_ranges(collection, *bits), start, end,
                      limit);
}

std::optional<ObjectStat> Store::stat(const ObjectId& object) {
  return ask(parts_->core, object, &ObjectReader::stat);
}

std::optional<Attrs> Store::attrs(const ObjectId& object) {
  return ask(parts_->core, object, &ObjectReader::attrs);
}

std::optional<uint64_t> Store::read(const ObjectId& object, ByteRange range, Advice advice,
                                    const Allocate& allocate) {
  for (Upkeep* work : parts_->crew.upkeep()) work->note_read();
  return ask(parts_->core, object, &ObjectReader::read, range, advice, allocate);
}

std::optional<std::vector<ByteRange>> Store::data_ranges(const ObjectId& object, ByteRange range) {
  return ask(parts_->core, object, &ObjectReader::data_ranges, range);
}

std::optional<std::string> Store::omap_header(const ObjectId& object) {
  return ask(parts_->core, object, &ObjectReader::omap_header);
}

std::optional<OmapEntries> Store::omap_find(const ObjectId& object,
                                            std::span<const std::string_view> keys) {
  return ask(parts_->core, object, &ObjectReader::omap_find, keys);
}

std::optional<OmapEntries> Store::omap_scan(const ObjectId& object, std::string_view first,
                                            size_t limit) {
  return ask(parts_->core, object, &ObjectReader::omap_scan, first, limit);
}

SpaceUsage Store::usage() { return status::usage(parts_->core); }

PoolUsage Store::pool_usage(int64_t pool) { return status::pool_usage(parts_->core, pool); }

std::map<std::string, std::string> Store::alerts() {
  return status::alerts(parts_->core, parts_->crew);
}

std::vector<Metric> Store::metrics() { return status::metrics(parts_->core, parts_->crew); }

uint64_t Store::metric(std::string_view name) {
  for (const Metric& one : metrics()) {
    if (one.name == name) return one.value;
  }
  throw Error(EINVAL, "there is no metric {}", name);
}

void Store::set_property(const std::string& key, const std::string& value) {
  parts_->require_writable();
  Core& core = parts_->core;
  core.health.throw_if_failed();
  try {
    core.devices.set_property(key, value);
    if (core.array) core.array->members.record_losses();
  } catch (const Error& error) {
    if (error.code() == EIO) core.health.fail(error);
    throw;
  }
}

void Store::change_settings(const std::map<std::string, std::string>& values) {
  parts_->require_writable();
  Core& core = parts_->core;
  Crew& crew = parts_->crew;
  const std::lock_guard lock(parts_->tuning_mutex);
  Options options = parts_->tuned;
  const DeviceIdentity& label = core.devices.data().label.identity;
  for (const auto& [name, value] : values) apply_setting(label, name, value, options);
  for (const auto& [name, value] : values) set_property(property_of_setting(name), value);

  const Options old = std::exchange(parts_->tuned, options);
  core.live.update(options);
  core.log.start();
  if (options.scheduling == Scheduling::threads) crew.discarder.start();
  core.logs.set_bit_tree_share(options.bit_tree_share);
  if (core.array) core.array->members.set_bit_tree_share(options.bit_tree_share);
  if (core.ssd_cache && values.contains("cache_mode")) core.ssd_cache->set_mode(options.cache_mode);
  if (crew.cache_keeper && options.cache_tree_share != old.cache_tree_share) {
    crew.cache_keeper->set_tree_share(options.cache_tree_share);
  }
}

void Store::set_memory(uint64_t bytes) {
  const std::lock_guard lock(parts_->tuning_mutex);
  if (std::exchange(parts_->tuned.memory_bytes, bytes) != bytes) parts_->core.set_memory(bytes);
}

void Store::set_compression(int64_t pool, const Compression& compression) {
  parts_->core.policies.set(pool, compression);
}

void Store::drop_caches() {
  parts_->core.cache.clear();
  parts_->core.journal_cache.clear();
  parts_->core.database.rocks().drop_cache();
}

void Store::compact() {
  parts_->require_writable();
  parts_->crew.reaper.free_metadata();
  parts_->crew.checkpointer.run();
  parts_->crew.compactor.compact_all();
}

void Store::drain_journal() {
  parts_->require_writable();
  if (parts_->crew.replayer) parts_->crew.replayer->drain();
  // Only now is the log's space free, and of no more concern to recovery.
  parts_->crew.checkpointer.run();
}

void Store::set_cache_mode(CacheMode mode) {
  SsdCache& cache = parts_->require_cache();
  set_property(property_of_setting("cache_mode"), name_of(mode));
  cache.set_mode(mode);
}

void Store::flush_cache() {
  parts_->require_cache();
  parts_->crew.cache_keeper->flush();
}

void Store::commit_parity() {
  parts_->require_array();
  parts_->crew.checkpointer.run();
}

bool Store::attach(const std::shared_ptr<Device>& device) {
  Array& array = parts_->require_array();
  LabelledDevice member = load_label(device);
  if (!member.record) throw Error(ENODEV, "{} has no TandemStore label", device->name());
  if (!array.roster.attach(std::move(member))) return false;
  parts_->core.health.stop_on_error([&] { array.members.record_losses(); });
  parts_->crew.rebuilder->wake();
  return true;
}

bool Store::step(Step step) {
  parts_->require_writable();
  Crew& crew = parts_->crew;
  switch (step) {
    case Step::seal:
      return parts_->core.log.seal();
    case Step::commit_oldest:
      return parts_->core.log.commit_one(false);
    case Step::commit_newest:
      return parts_->core.log.commit_one(true);
    case Step::checkpoint:
      crew.checkpointer.run();
      return true;
    case Step::replay:
      return crew.replayer && crew.replayer->step();
    case Step::swap_logs:
      return crew.checkpointer.swap_logs();
    case Step::cache:
      return crew.cache_keeper && crew.cache_keeper->step();
    case Step::discard:
      return crew.discarder.step();
    case Step::reap:
      return crew.reaper.step();
    case Step::compress:
      return crew.compressor->step();
    case Step::clean_band:
      return crew.band_cleaner && crew.band_cleaner->step();
    case Step::rebuild:
      return crew.rebuilder && crew.rebuilder->step();
  }
  return false;
}

}  // namespace tandem

#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "objectstore/addresses.h"
#include "objectstore/compression.h"
#include "objectstore/device.h"
#include "objectstore/object_id.h"
#include "objectstore/options.h"
#include "objectstore/statistics.h"
#include "objectstore/transaction.h"

namespace tandem {

// Data must end at or before this offset; EFBIG otherwise.
inline constexpr uint64_t kMaxObjectBytes = 0xffff'fffe;

using Attrs = std::map<std::string, std::string, std::less<>>;
using OmapEntries = std::vector<std::pair<std::string, std::string>>;

struct ObjectStat {
  uint64_t size = 0;
  uint64_t data_blocks = 0;  // Blocks that are not holes.
};

struct Listing {
  std::vector<ObjectId> objects;
  std::optional<ObjectId> next;  // The collection's first object after them, whatever `end` was.
};

// Work that threads do by themselves, for Scheduling::manual.
enum class Step {
  seal,           // Closes the open epoch, so that several can be in flight.
  commit_oldest,  // Writes and flushes the oldest sealed epoch, sealing one if there is none.
  commit_newest,  // The same for the newest, which then waits for those before it.
  checkpoint,
  replay,  // One batch of journal replay or of cleaning.
  swap_logs,
  rebuild,  // Some zones of an array's member.
  cache,    // A batch of promotions, and one of write-back.
  discard,
  reap,  // Some keys of an omap that was removed.
  compress,
  clean_band,
};

// A mounted store. Every method is thread-safe and reports failure by throwing Error.
// Reads return nothing for an absent object, and throw EIO for damaged data.
class Store {
 public:
  // Recovers the store as after a crash; there is no other way to start.
  static std::unique_ptr<Store> mount(const Devices& devices, const Options& options);

  // Without unmount() this is a crash: what has not committed may be lost.
  ~Store();

  // Commits everything and takes a checkpoint. Only the destructor may follow.
  void unmount();

  // Applies the transaction, which is readable on return. The listener gets `completion` once
  // it and every earlier transaction are durable, but see Options::early_ack. If it throws, nothing
  // was applied. `on_wait` is called before the store holds the caller back. It must not
  // block or call the store.
  void submit(const Transaction& transaction, std::unique_ptr<Completion> completion = nullptr,
              const std::function<void()>& on_wait = {});

  // Returns when everything submitted so far is durable and its completions are delivered.
  void sync();

  std::vector<CollectionId> collections();
  std::optional<uint32_t> collection_bits(const CollectionId& collection);
  // Up to `limit` objects in [start, end); an empty bound is open.
  std::optional<Listing> list(const CollectionId& collection, const std::optional<ObjectId>& start,
                              const std::optional<ObjectId>& end, size_t limit);

  std::optional<ObjectStat> stat(const ObjectId& object);
  std::optional<Attrs> attrs(const ObjectId& object);

  // Reads the range, clipped to the object's size, and returns its length. Unless that is 0,
  // `allocate` is asked once for memory of that length; page-aligned memory saves a copy.
  using Allocate = std::function<char*(uint64_t length)>;
  std::optional<uint64_t> read(const ObjectId& object, ByteRange range, Advice advice,
                               const Allocate& allocate);
  // The parts of the range that are not holes: ascending, merged, clipped to range and size.
  std::optional<std::vector<ByteRange>> data_ranges(const ObjectId& object, ByteRange range);

  std::optional<std::string> omap_header(const ObjectId& object);
  // The entries for those of `keys` that exist, in the order asked.
  std::optional<OmapEntries> omap_find(const ObjectId& object,
                                       std::span<const std::string_view> keys);
  // Up to `limit` entries from `first` on, ascending. Fewer means that there are no more.
  std::optional<OmapEntries> omap_scan(const ObjectId& object, std::string_view first,
                                       size_t limit);

  SpaceUsage usage();
  PoolUsage pool_usage(int64_t pool);
  // Conditions that an operator should see, by a short upper-case name.
  std::map<std::string, std::string> alerts();
  // Always the same metrics in the same order.
  std::vector<Metric> metrics();
  uint64_t metric(std::string_view name);

  void set_property(const std::string& key, const std::string& value);
  // Changes settings at once and for good; see settings.h. If one is wrong, none is changed.
  void change_settings(const std::map<std::string, std::string>& values);
  // As Options::memory_bytes. The data cache and the row cache start empty again.
  void set_memory(uint64_t bytes);
  // For what is written to the pool from now on. It is not stored, so it follows each mount.
  void set_compression(int64_t pool, const Compression& compression);
  void drop_caches();
  void compact();
  // Moves everything that is in the journal now to its home, and takes a checkpoint. Data that is
  // unreadable for a minute stays there, and makes it throw EIO.
  void drain_journal();

  // For a store with an SSD cache only, as is the next. The label keeps the mode as a setting.
  void set_cache_mode(CacheMode mode);
  // Starts to write all dirty blocks back. The metric `cache_flushing` says when that is done.
  void flush_cache();

  // For an array only, as is the next.
  void commit_parity();
  // Takes back a member that failed or was missing, or takes on a replacement, and starts to
  // rebuild it. False if it is in use already.
  bool attach(const std::shared_ptr<Device>& device);

  // Returns whether there was anything to do.
  bool step(Step step);

 private:
  struct Parts;
  explicit Store(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace tandem

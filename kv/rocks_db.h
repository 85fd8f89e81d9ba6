#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "kv/base/logger.h"
#include "kv/batch.h"
#include "kv/file_store.h"

namespace tandem::kv {

struct RocksOptions {
  enum class Mode { create, read_only, read_write };

  Mode mode = Mode::read_only;
  uint64_t cache_bytes = 8 * kMiB;
  uint64_t row_cache_bytes = 64 * kKiB;
  // Keys that start so get a row when they are written, and not only when they are read.
  std::string read_soon_prefix;
  uint64_t table_bytes = 2 * kMiB;     // The size to aim at for one sorted table.
  uint64_t block_bytes = kBlockBytes;  // And for what is read of it at a time.
  uint64_t flush_bytes = 4 * kMiB;     // About what one write() is given, as it lies in memory.
  int tables_for_a_merge = 4;          // Compaction waits for that many small ones from write().
  uint64_t read_ahead_bytes = 0;       // Where one read of a table continues another.
  uint32_t readers = 1;                // Threads that may look up many keys together.
  Logger logger;
  // Told that run_compaction() has work. It must not block.
  std::function<void()> on_compaction = [] {};
};

// RocksDB without a write-ahead log or threads of its own. Thread-safe; failure throws Error.
class RocksDb {
 public:
  // An ascending view of [first, end) as it was when the cursor was made.
  class Cursor {
   public:
    virtual ~Cursor() = default;
    virtual bool valid() const = 0;
    virtual std::string_view key() const = 0;
    virtual std::string_view value() const = 0;
    virtual void next() = 0;
    // The erased keys that it has had to step over.
    virtual uint64_t skipped() const = 0;
  };

  RocksDb(FileStore& files, const RocksOptions& options);
  ~RocksDb();

  std::optional<std::string> get(std::string_view key) const;
  // The same past the cache of rows.
  std::optional<std::string> get_uncached(std::string_view key) const;
  std::unique_ptr<Cursor> cursor(std::string_view first, std::string_view end) const;

  // Atomic, and durable on return. One caller at a time.
  void write(std::span<const Change> changes);

  // Runs one job, if one is due, and frees the files that it replaced. One caller at a time.
  bool run_compaction();
  void compact_all();
  // The tables that write() has added and no compaction has taken. Each one slows reads down.
  uint64_t unmerged_tables() const;
  // Reads every table and throws if one is damaged.
  void verify() const;
  void drop_cache();
  void resize_caches(uint64_t cache_bytes, uint64_t row_cache_bytes);

  uint64_t estimate_bytes(std::string_view first, std::string_view end) const;
  // The share of the stored entries that only mark a key as erased.
  double tombstone_share() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tandem::kv

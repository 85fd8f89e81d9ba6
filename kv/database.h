#pragma once

#include <atomic>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "kv/batch.h"
#include "kv/empty_ranges.h"
#include "kv/rocks_db.h"
#include "kv/write_buffer.h"

namespace tandem::kv {

// The metadata: a write buffer in memory over RocksDB.
//
// Changes are readable at once and coalesce in the buffer. They reach RocksDB only through
// freeze() and persist(), so the caller decides which state a crash falls back to. Thread-safe.
class Database {
 public:
  using Visitor = std::function<void(std::string_view key, std::string_view value)>;
  static constexpr size_t kAll = std::numeric_limits<size_t>::max();

  Database(FileStore& files, const RocksOptions& options);
  // Keeps the write buffer. No other call may be under way.
  void reopen(const RocksOptions& options);

  std::optional<std::string> get(std::string_view key) const;
  // The same for a key that will not be read again, and so is not worth a row in the cache.
  std::optional<std::string> get_once(std::string_view key) const;
  // The same for each key. Many are read side by side, since an SSD serves those sooner.
  std::vector<std::optional<std::string>> get_all(const std::vector<std::string>& keys) const;
  // Visits up to `limit` entries of [first, end) in order. The visitor may call the database.
  // Each entry is one that its key had during the call; the scan is no snapshot.
  void scan(std::string_view first, std::string_view end, size_t limit, const Visitor& visit);
  // Visits all entries whose key starts with `prefix`.
  void scan_prefix(const std::string& prefix, const Visitor& visit);

  void apply(const Batch& batch);
  // Memory held by what was applied since the last freeze.
  uint64_t buffered_bytes() const { return buffered_bytes_; }

  // Sets aside all that was applied so far. Then persist() writes it and `extra` atomically.
  void freeze();
  void persist(const Batch& extra);

  RocksDb& rocks() { return *rocks_; }
  // Erased keys that scans have stepped over.
  uint64_t tombstones_skipped() const { return tombstones_skipped_; }

 private:
  struct Page;
  bool read_buffered(std::string_view key, std::optional<std::string>& value) const;
  Page begin_page(std::string_view first, std::string_view end, size_t limit);
  size_t merge_page(const Page& page, size_t limit, const Visitor& visit);
  void remember_empty(const Page& page, std::string_view end, uint64_t skipped);

  FileStore& files_;
  const uint32_t readers_;
  std::unique_ptr<RocksDb> rocks_;

  mutable std::mutex mutex_;
  WriteBuffer active_;                         // Guarded by mutex_, as are the next three.
  std::shared_ptr<const WriteBuffer> frozen_;  // Never null.
  uint64_t freezes_ = 0;
  EmptyRanges empty_ranges_;
  std::atomic<uint64_t> buffered_bytes_ = 0;
  std::atomic<uint64_t> tombstones_skipped_ = 0;
};

}  // namespace tandem::kv

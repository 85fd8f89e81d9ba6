#include "kv/rocks_db.h"

#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/listener.h>
#include <rocksdb/perf_context.h>
#include <rocksdb/table.h>
// RocksDB 8 moved the definition of Cache there.
#if __has_include(<rocksdb/advanced_cache.h>)
#include <rocksdb/advanced_cache.h>
#endif

#include <algorithm>
#include <cstdarg>
#include <cstdio>

#include "kv/base/worker.h"
#include "kv/rocks_env.h"
#include "kv/row_cache.h"

namespace tandem::kv {
namespace {

constexpr const char* kPath = "/db";

void check(const rocksdb::Status& status, const char* action) {
  if (status.ok()) return;
  throw Error(EIO, "cannot {} the metadata{}: {}", action,
              status.IsCorruption() ? ", which is damaged" : "", status.ToString());
}

class ErrorLogger final : public rocksdb::Logger {
 public:
  explicit ErrorLogger(tandem::Logger logger)
      : rocksdb::Logger(rocksdb::ERROR_LEVEL), logger_(std::move(logger)) {}

  using rocksdb::Logger::Logv;
  void LogHeader(const char*, va_list) override {}
  void Logv(const char* format, va_list arguments) override {
    if (!logger_) return;
    char line[1024];
    std::vsnprintf(line, sizeof line, format, arguments);
    logger_(Severity::warning, std::string("rocksdb: ") + line);
  }

 private:
  tandem::Logger logger_;
};

// Keeps the first failure of a background job, and forbids any retry.
class FailureListener final : public rocksdb::EventListener {
 public:
  void OnBackgroundError(rocksdb::BackgroundErrorReason, rocksdb::Status* status) override {
    const std::lock_guard lock(mutex_);
    if (failure_.ok()) failure_ = *status;
  }
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status,
                            bool* recover) override {
    *recover = false;
  }
  rocksdb::Status failure() {
    const std::lock_guard lock(mutex_);
    return failure_;
  }

 private:
  std::mutex mutex_;
  rocksdb::Status failure_;  // Guarded by mutex_.
};

class RocksCursor final : public RocksDb::Cursor {
 public:
  RocksCursor(rocksdb::DB& db, std::string_view first, std::string_view end)
      : end_(end), bound_(end_), skipped_before_(thread_skipped()) {
    rocksdb::ReadOptions options;
    options.iterate_upper_bound = &bound_;
    // There are none. While it looks for them, RocksDB 7.8 drops the error of an unreadable table.
    options.ignore_range_deletions = true;
    iterator_.reset(db.NewIterator(options));
    iterator_->Seek(first);
    check_end();
  }

  bool valid() const override { return iterator_->Valid(); }
  std::string_view key() const override { return iterator_->key().ToStringView(); }
  std::string_view value() const override { return iterator_->value().ToStringView(); }
  void next() override {
    iterator_->Next();
    check_end();
  }
  uint64_t skipped() const override { return thread_skipped() - skipped_before_; }

 private:
  static uint64_t thread_skipped() {
    return rocksdb::get_perf_context()->internal_delete_skipped_count;
  }
  void check_end() const {
    if (!iterator_->Valid()) check(iterator_->status(), "read");
  }

  const std::string end_;
  const rocksdb::Slice bound_;
  const uint64_t skipped_before_;
  std::unique_ptr<rocksdb::Iterator> iterator_;
};

rocksdb::Options tuned(const RocksOptions& ours, const std::shared_ptr<rocksdb::Cache>& cache) {
  rocksdb::BlockBasedTableOptions table;
  table.format_version = 5;
  table.block_size = ours.block_bytes;
  // Debian builds RocksDB without the instruction for CRC32C.
  table.checksum = rocksdb::kXXH3;
  table.block_cache = cache;
  table.cache_index_and_filter_blocks = true;
  table.pin_l0_filter_and_index_blocks_in_cache = true;
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  // Whole filters and indexes of a large store outgrow the cache, and each miss then reads one.
  // With large blocks they stay small, and a partition would cost a seek.
  if (ours.block_bytes <= kBlockBytes) {
    table.index_type = rocksdb::BlockBasedTableOptions::kTwoLevelIndexSearch;
    table.partition_filters = true;
    table.pin_top_level_index_and_filter = true;
  }

  rocksdb::Options options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.create_if_missing = ours.mode == RocksOptions::Mode::create;
  options.info_log = std::make_shared<ErrorLogger>(ours.logger);
  options.compression = rocksdb::kLZ4Compression;
  // write() flushes each batch itself, so the memtable must never count as full.
  options.write_buffer_size = 16 * kGiB;
  options.arena_block_size = 64 * kKiB;
  options.allow_concurrent_memtable_write = false;
  options.target_file_size_base = ours.table_bytes;
  // A few flushed tables at a time are merged with all of this level, so it must not dwarf them.
  options.max_bytes_for_level_base = std::min(8 * ours.table_bytes, 4 * ours.flush_bytes);
  options.level_compaction_dynamic_level_bytes = true;
  options.level0_file_num_compaction_trigger = ours.tables_for_a_merge;
  // Keys come in no order, so what leaves a level is merged with all of the next. With the usual
  // ten, that takes more CPU time than the space saved is worth.
  options.max_bytes_for_level_multiplier = 5;
  options.compaction_readahead_size = std::min(kMiB, ours.table_bytes / 8);
  // A stalled write would wait for a compaction that nobody may be there to run. The caller
  // watches unmerged_tables() instead.
  options.level0_slowdown_writes_trigger = options.level0_stop_writes_trigger = 1 << 30;
  options.soft_pending_compaction_bytes_limit = options.hard_pending_compaction_bytes_limit = 0;
  options.ttl = 0;
  options.fail_if_options_file_error = false;  // Our file system refuses that file.
  options.db_host_id.clear();  // Or the same calls would write other bytes on another host.
  options.max_manifest_file_size = 4 * kMiB;
  options.max_open_files = 4096;
  options.table_cache_numshardbits = 2;
  options.max_file_opening_threads = 1;
  options.skip_stats_update_on_db_open = true;
  options.avoid_flush_during_shutdown = true;
  options.max_bgerror_resume_count = 0;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  return options;
}

}  // namespace

struct RocksDb::State {
  State(FileStore& file_store, const RocksOptions& options)
      : files(file_store),
        env(file_store, options.read_ahead_bytes, options.on_compaction),
        // Which shard has a block differs from run to run, which a simulation must not notice.
        cache(rocksdb::NewLRUCache(options.cache_bytes, options.cache_bytes < 16 * kMiB ? 0 : 2)),
        rows(options.row_cache_bytes),
        read_soon_prefix(options.read_soon_prefix) {}

  FileStore& files;
  RocksEnv env;
  std::shared_ptr<rocksdb::Cache> cache;
  RowCache rows;
  const std::string read_soon_prefix;
  std::shared_ptr<FailureListener> failures = std::make_shared<FailureListener>();
  std::unique_ptr<rocksdb::DB> db;
};

RocksDb::RocksDb(FileStore& files, const RocksOptions& ours)
    : state_(std::make_unique<State>(files, ours)) {
  rocksdb::Options options = tuned(ours, state_->cache);
  options.env = &state_->env;
  options.listeners.push_back(state_->failures);
  rocksdb::DB* db = nullptr;
  check(ours.mode == RocksOptions::Mode::read_only
            ? rocksdb::DB::OpenForReadOnly(options, kPath, &db)
            : rocksdb::DB::Open(options, kPath, &db),
        "open");
  state_->db.reset(db);
}

RocksDb::~RocksDb() = default;

std::optional<std::string> RocksDb::get(std::string_view key) const {
  return state_->rows.get(key, [&] { return get_uncached(key); });
}

std::optional<std::string> RocksDb::get_uncached(std::string_view key) const {
  std::string value;
  const rocksdb::Status status = state_->db->Get({}, key, &value);
  if (status.IsNotFound()) return std::nullopt;
  check(status, "read");
  return value;
}

std::unique_ptr<RocksDb::Cursor> RocksDb::cursor(std::string_view first,
                                                 std::string_view end) const {
  return std::make_unique<RocksCursor>(*state_->db, first, end);
}

void RocksDb::write(std::span<const Change> changes) {
  rocksdb::WriteBatch all;
  for (const auto& [key, value] : changes) {
    check(value ? all.Put(key, *value) : all.Delete(key), "write");
  }
  rocksdb::WriteOptions write_options;
  write_options.disableWAL = true;
  check(state_->db->Write(write_options, &all), "write");
  for (const Change& change : changes) {
    state_->rows.refresh(change, change.value && change.key.starts_with(state_->read_soon_prefix));
  }

  rocksdb::FlushOptions flush_options;
  flush_options.wait = false;
  flush_options.allow_write_stall = true;
  check(state_->db->Flush(flush_options), "write");
  while (state_->env.run_flush()) {
  }
  check(state_->failures->failure(), "write");
  uint64_t unflushed = 0;
  state_->db->GetIntProperty(rocksdb::DB::Properties::kNumImmutableMemTable, &unflushed);
  if (unflushed != 0) throw Error(EIO, "cannot write the metadata: RocksDB did not flush it");
  state_->files.commit();
}

bool RocksDb::run_compaction() {
  if (!state_->env.run_compaction()) return false;
  check(state_->failures->failure(), "compact");
  state_->files.commit();
  return true;
}

void RocksDb::compact_all() {
  // CompactRange waits for the jobs that it queues, so another thread has to run them.
  Worker helper;
  std::optional<Error> failure;
  helper.start("tandem-compact", std::chrono::milliseconds(1), [&] {
    try {
      return run_compaction();
    } catch (const Error& error) {
      failure = error;
      return false;
    }
  });
  rocksdb::CompactRangeOptions options;
  options.allow_write_stall = true;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  const rocksdb::Status status = state_->db->CompactRange(options, nullptr, nullptr);
  helper.stop();
  if (failure) throw Error(*failure);
  check(status, "compact");
  state_->files.commit();
}

uint64_t RocksDb::unmerged_tables() const {
  std::string count = "0";
  state_->db->GetProperty(rocksdb::DB::Properties::kNumFilesAtLevelPrefix + "0", &count);
  return std::stoull(count);
}

void RocksDb::verify() const { check(state_->db->VerifyChecksum(), "verify"); }

void RocksDb::drop_cache() {
  state_->rows.clear();
  state_->cache->EraseUnRefEntries();
}

void RocksDb::resize_caches(uint64_t cache_bytes, uint64_t row_cache_bytes) {
  state_->cache->SetCapacity(cache_bytes);
  state_->rows.resize(row_cache_bytes);
}

uint64_t RocksDb::estimate_bytes(std::string_view first, std::string_view end) const {
  const rocksdb::Range range(first, end);
  uint64_t bytes = 0;
  check(state_->db->GetApproximateSizes(&range, 1, &bytes), "measure");
  return bytes;
}

double RocksDb::tombstone_share() const {
  rocksdb::TablePropertiesCollection tables;
  check(state_->db->GetPropertiesOfAllTables(&tables), "measure");
  uint64_t entries = 1;
  uint64_t tombstones = 0;
  for (const auto& [name, table] : tables) {
    entries += table->num_entries;
    tombstones += table->num_deletions;
  }
  return static_cast<double>(tombstones) / static_cast<double>(entries);
}

}  // namespace tandem::kv

// The journal's index against the same ranges in RocksDB, on the workload of URSA's section 6.2.
#include <benchmark/benchmark.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/write_batch.h>

#include "kv/key_codec.h"
#include "objectstore/clock.h"
#include "objectstore/journal/journal.h"
#include "qa/sim/random.h"

namespace tandem::bench {
namespace {

constexpr uint64_t kSectorBytes = 512;
constexpr int kInsertions = 700'000;
constexpr int kQueries = 100'000;

ByteRange any_range(sim::Random& random) {
  return {random.between(0, 1 << 20) * kSectorBytes, random.between(1, 64) * kSectorBytes};
}

// The store's own, with its lock and its bookkeeping for replay and checkpoints.
class OwnIndex {
 public:
  void insert(const JournalEntry& entry) {
    for (uint64_t offset = entry.range.offset; offset < entry.range.end();) {
      const auto region = static_cast<uint32_t>(offset / kRegionBytes);
      const auto [range, position] = entry.clipped({region * kRegionBytes, kRegionBytes});
      edit_.region.index = region;
      edit_.changes = {{{range.offset % kRegionBytes, range.length}, position}};
      journal_.apply(edit_, {});
      offset = range.end();
    }
  }
  JournalEntries query(ByteRange range) const { return journal_.entries(0, range); }

  double bytes_for_an_entry_at_rest() {
    kv::Batch checkpoint;
    journal_.save(checkpoint);
    return static_cast<double>(journal_.memory_bytes()) /
           static_cast<double>(query({0, kGiB}).size());
  }

 private:
  Journal journal_;
  JournalEdit edit_{.owner = "object"};
};

// Keyed by a range's end, so that one seek finds the first overlap. In memory, with no log.
class RocksIndex {
 public:
  RocksIndex() {
    rocksdb::Options options;
    options.create_if_missing = true;
    options.env = env_.get();
    rocksdb::DB* db = nullptr;
    TANDEM_ASSERT(rocksdb::DB::Open(options, "/index", &db).ok());
    db_.reset(db);
    unlogged_.disableWAL = true;
  }

  void insert(const JournalEntry& entry) {
    rocksdb::WriteBatch batch;
    for (const JournalEntry& old : overlapping(entry.range)) {
      const JournalEntry before = old.clipped({0, entry.range.offset});
      const JournalEntry after = old.clipped({entry.range.end(), kGiB});
      if (before.range.length > 0) put(batch, before);
      if (after.range.length > 0) {
        put(batch, after);
      } else {
        batch.Delete(key_of(old.range.end()));
      }
    }
    put(batch, entry);
    TANDEM_ASSERT(db_->Write(unlogged_, &batch).ok());
  }
  JournalEntries query(ByteRange range) const {
    JournalEntries entries = overlapping(range);
    for (JournalEntry& entry : entries) entry = entry.clipped(range);
    return entries;
  }

 private:
  static std::string key_of(uint64_t end) {
    std::string key;
    kv::append_number(key, end);
    return key;
  }
  static void put(rocksdb::WriteBatch& batch, const JournalEntry& entry) {
    batch.Put(key_of(entry.range.end()), {reinterpret_cast<const char*>(&entry), sizeof entry});
  }
  JournalEntries overlapping(ByteRange range) const {
    JournalEntries entries;
    const std::unique_ptr<rocksdb::Iterator> it(db_->NewIterator({}));
    for (it->Seek(key_of(range.offset + 1)); it->Valid(); it->Next()) {
      JournalEntry entry;
      std::memcpy(&entry, it->value().data(), sizeof entry);
      if (entry.range.offset < range.end()) entries.push_back(entry);
      if (entry.range.end() >= range.end()) break;
    }
    return entries;
  }

  std::unique_ptr<rocksdb::Env> env_{rocksdb::NewMemEnv(rocksdb::Env::Default())};
  std::unique_ptr<rocksdb::DB> db_;
  rocksdb::WriteOptions unlogged_;
};

struct IndexRun {
  double insert_ns;
  double query_ns;
  uint64_t answers = 0;  // A sum over all that the queries found.
};

template <typename Index>
IndexRun exercise(Index& index) {
  sim::Random random(1);
  SteadyClock clock;
  const Clock::Duration start = clock.now();
  LogPosition position;
  for (int i = 0; i < kInsertions; ++i) {
    const ByteRange range = any_range(random);
    index.insert({range, position});
    position = position + range.length + 1;
  }
  const Clock::Duration inserted = clock.now();
  uint64_t answers = 0;
  for (int i = 0; i < kQueries; ++i) {
    for (const auto& [range, found] : index.query(any_range(random))) {
      answers += range.length * (found.value - range.offset);
    }
  }
  return {static_cast<double>((inserted - start).count()) / kInsertions,
          static_cast<double>((clock.now() - inserted).count()) / kQueries, answers};
}

void journal_index(benchmark::State& state) {
  for ([[maybe_unused]] const auto iteration : state) {
    OwnIndex own;
    const IndexRun ours = exercise(own);
    RocksIndex rocks;
    const IndexRun theirs = exercise(rocks);
    if (ours.answers != theirs.answers) return state.SkipWithError("the two indexes disagree");
    state.counters["insert_ns"] = ours.insert_ns;
    state.counters["query_ns"] = ours.query_ns;
    state.counters["insert_speedup"] = theirs.insert_ns / ours.insert_ns;
    state.counters["query_speedup"] = theirs.query_ns / ours.query_ns;
    state.counters["entry_bytes"] = own.bytes_for_an_entry_at_rest();
  }
}

BENCHMARK(journal_index)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace tandem::bench

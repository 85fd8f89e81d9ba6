#include "kv/database.h"

#include <algorithm>
#include <future>
#include <utility>
#include <vector>

#include "kv/key_codec.h"

namespace tandem::kv {
namespace {

// Bounds how long a scan keeps writers waiting.
constexpr size_t kMaxPageChanges = 1024;
// Fewer are not worth starting a thread.
constexpr size_t kKeysForAReader = 64;
constexpr uint64_t kTombstonesWorthRemembering = 32;

}  // namespace

// A stretch of keys, with a copy of the changes that the active buffer holds for it.
struct Database::Page {
  std::string first;
  std::string end;
  WriteBuffer active;
  std::shared_ptr<const WriteBuffer> frozen;
  uint64_t freezes;
};

Database::Database(FileStore& files, const RocksOptions& options)
    : files_(files),
      readers_(options.readers),
      rocks_(std::make_unique<RocksDb>(files, options)),
      frozen_(std::make_shared<WriteBuffer>()) {}

void Database::reopen(const RocksOptions& options) {
  rocks_.reset();
  rocks_ = std::make_unique<RocksDb>(files_, options);
}

// Returns false if neither buffer has a change to the key.
bool Database::read_buffered(std::string_view key, std::optional<std::string>& value) const {
  const std::lock_guard lock(mutex_);
  const Change* change = active_.find(key);
  if (!change) change = frozen_->find(key);
  if (change) value = change->value;
  return change != nullptr;
}

std::optional<std::string> Database::get(std::string_view key) const {
  if (std::optional<std::string> value; read_buffered(key, value)) return value;
  return rocks_->get(key);
}

std::optional<std::string> Database::get_once(std::string_view key) const {
  if (std::optional<std::string> value; read_buffered(key, value)) return value;
  return rocks_->get_uncached(key);
}

std::vector<std::optional<std::string>> Database::get_all(
    const std::vector<std::string>& keys) const {
  std::vector<std::optional<std::string>> values(keys.size());
  const size_t readers = std::clamp<size_t>(keys.size() / kKeysForAReader, 1, readers_);
  const auto read_share = [&](size_t reader) {
    const size_t end = (reader + 1) * keys.size() / readers;
    for (size_t i = reader * keys.size() / readers; i < end; ++i) values[i] = get(keys[i]);
  };
  std::vector<std::future<void>> others;
  others.reserve(readers);
  for (size_t reader = 1; reader < readers; ++reader) {
    others.push_back(std::async(std::launch::async, read_share, reader));
  }
  read_share(0);
  for (std::future<void>& other : others) other.get();
  return values;
}

void Database::scan(std::string_view first, std::string_view end, size_t limit,
                    const Visitor& visit) {
  std::string next(first);
  while (limit > 0 && next < end) {
    Page page = begin_page(next, end, limit);
    if (page.first >= page.end) return;
    limit -= merge_page(page, limit, visit);
    next = std::move(page.end);
  }
}

void Database::scan_prefix(const std::string& prefix, const Visitor& visit) {
  scan(prefix, after_prefix(prefix), kAll, visit);
}

Database::Page Database::begin_page(std::string_view first, std::string_view end, size_t limit) {
  const std::lock_guard lock(mutex_);
  Page page{std::string(empty_ranges_.skip(first)), std::string(end), {}, frozen_, freezes_};
  const WriteBuffer::Entries& changes = active_.entries();
  size_t live = 0;
  for (auto it = changes.lower_bound(page.first); it != changes.end() && it->key < end; ++it) {
    if (live == limit || page.active.entries().size() == kMaxPageChanges) {
      page.end = it->key;
      break;
    }
    page.active.set(*it);
    live += it->value.has_value();
  }
  return page;
}

size_t Database::merge_page(const Page& page, size_t limit, const Visitor& visit) {
  auto active = page.active.entries().begin();
  const auto active_end = page.active.entries().end();
  auto frozen = page.frozen->entries().lower_bound(page.first);
  const auto frozen_end = page.frozen->entries().lower_bound(page.end);
  const auto stored = rocks_->cursor(page.first, page.end);
  size_t visited = 0;
  uint64_t erased = 0;
  std::string key;
  while (true) {
    // Of the three layers, the newest one that has the smallest key decides.
    const Change* change = active != active_end ? &*active : nullptr;
    if (frozen != frozen_end && (!change || frozen->key < change->key)) change = &*frozen;
    if (stored->valid() && change && stored->key() < change->key) change = nullptr;
    if (!change && !stored->valid()) break;

    key = change ? change->key : stored->key();
    if (change && !change->value) {
      ++erased;
    } else {
      if (visited == 0) remember_empty(page, key, erased + stored->skipped());
      visit(key, change ? *change->value : stored->value());
      if (++visited == limit) break;
    }
    if (active != active_end && active->key == key) ++active;
    if (frozen != frozen_end && frozen->key == key) ++frozen;
    if (stored->valid() && stored->key() == key) stored->next();
  }
  if (visited == 0) remember_empty(page, page.end, erased + stored->skipped());
  tombstones_skipped_ += erased + stored->skipped();
  return visited;
}

void Database::remember_empty(const Page& page, std::string_view end, uint64_t skipped) {
  if (skipped < kTombstonesWorthRemembering || page.first >= end) return;
  const std::lock_guard lock(mutex_);
  // A key may have come into being since the page was begun.
  if (freezes_ != page.freezes) return;
  const WriteBuffer::Entries& changes = active_.entries();
  if (std::none_of(changes.lower_bound(page.first), changes.lower_bound(end),
                   [](const auto& change) { return change.value.has_value(); })) {
    empty_ranges_.add(page.first, std::string(end));
  }
}

void Database::apply(const Batch& batch) {
  const std::lock_guard lock(mutex_);
  for (const auto& [key, value] : batch.changes()) {
    if (value && !empty_ranges_.empty()) empty_ranges_.put(key);
    active_.set({key, value});
  }
  buffered_bytes_ = active_.memory_bytes();
}

void Database::freeze() {
  const std::lock_guard lock(mutex_);
  TANDEM_ASSERT(frozen_->entries().empty());
  frozen_ = std::make_shared<WriteBuffer>(std::exchange(active_, {}));
  buffered_bytes_ = 0;
  ++freezes_;
}

void Database::persist(const Batch& extra) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const WriteBuffer> frozen = frozen_;
  lock.unlock();
  std::vector<Change> changes(frozen->entries().begin(), frozen->entries().end());
  for (const auto& [key, value] : extra.changes()) changes.push_back({key, value});
  rocks_->write(changes);
  lock.lock();
  frozen_ = std::make_shared<WriteBuffer>();
  // Keys in `extra` came into being without passing through apply().
  for (const auto& [key, value] : extra.changes()) empty_ranges_.put(key);
  lock.unlock();
}

}  // namespace tandem::kv

#include "kv/database.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "kv/key_codec.h"

namespace tandem::kv {
namespace {

// Bounds how long a scan keeps writers waiting.
constexpr size_t kMaxPageChanges = 1024;
constexpr uint64_t kTombstonesWorthRemembering = 32;

}  // namespace

// A stretch of keys, with a copy of the changes that the active buffer holds for it.
struct Database::Page {
  std::string first;
  std::string end;
  Batch::Changes active;
  std::shared_ptr<const Batch> frozen;
  uint64_t freezes;
};

Database::Database(FileStore& files, const RocksOptions& options)
    : files_(files),
      rocks_(std::make_unique<RocksDb>(files, options)),
      frozen_(std::make_shared<Batch>()) {}

void Database::reopen(const RocksOptions& options) {
  rocks_.reset();
  rocks_ = std::make_unique<RocksDb>(files_, options);
}

std::optional<std::string> Database::get(std::string_view key) const {
  {
    const std::lock_guard lock(mutex_);
    if (const auto* change = active_.find(key)) return *change;
    if (const auto* change = frozen_->find(key)) return *change;
  }
  return rocks_->get(key);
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
  const Batch::Changes& changes = active_.changes();
  size_t live = 0;
  for (auto it = changes.lower_bound(page.first); it != changes.end() && it->first < end; ++it) {
    if (live == limit || page.active.size() == kMaxPageChanges) {
      page.end = it->first;
      break;
    }
    page.active.insert(page.active.end(), *it);
    live += it->second.has_value();
  }
  return page;
}

size_t Database::merge_page(const Page& page, size_t limit, const Visitor& visit) {
  auto active = page.active.begin();
  auto frozen = page.frozen->changes().lower_bound(page.first);
  const auto frozen_end = page.frozen->changes().lower_bound(page.end);
  const auto stored = rocks_->cursor(page.first, page.end);
  size_t visited = 0;
  uint64_t erased = 0;
  std::string key;
  while (true) {
    // Of the three layers, the newest one that has the smallest key decides.
    const Batch::Changes::value_type* change = active != page.active.end() ? &*active : nullptr;
    if (frozen != frozen_end && (!change || frozen->first < change->first)) change = &*frozen;
    if (stored->valid() && change && stored->key() < change->first) change = nullptr;
    if (!change && !stored->valid()) break;

    key = change ? change->first : stored->key();
    if (change && !change->second) {
      ++erased;
    } else {
      if (visited == 0) remember_empty(page, key, erased + stored->skipped());
      visit(key, change ? *change->second : stored->value());
      if (++visited == limit) break;
    }
    if (active != page.active.end() && active->first == key) ++active;
    if (frozen != frozen_end && frozen->first == key) ++frozen;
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
  const Batch::Changes& changes = active_.changes();
  if (std::none_of(changes.lower_bound(page.first), changes.lower_bound(end),
                   [](const auto& change) { return change.second.has_value(); })) {
    empty_ranges_.add(page.first, std::string(end));
  }
}

void Database::apply(Batch&& batch) {
  const std::lock_guard lock(mutex_);
  if (!empty_ranges_.empty()) {
    for (const auto& [key, value] : batch.changes()) {
      if (value) empty_ranges_.put(key);
    }
  }
  active_.absorb(std::move(batch));
  buffered_bytes_ = active_.memory_bytes();
}

void Database::freeze() {
  const std::lock_guard lock(mutex_);
  TANDEM_ASSERT(frozen_->empty());
  frozen_ = std::make_shared<Batch>(std::exchange(active_, {}));
  buffered_bytes_ = 0;
  ++freezes_;
}

void Database::persist(const Batch& extra) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const Batch> frozen = frozen_;
  lock.unlock();
  rocks_->write({frozen.get(), &extra});
  lock.lock();
  frozen_ = std::make_shared<Batch>();
  // Keys in `extra` came into being without passing through apply().
  for (const auto& [key, value] : extra.changes()) empty_ranges_.put(key);
  lock.unlock();
}

}  // namespace tandem::kv

#include "objectstore/journal/journal_cache.h"

namespace tandem {
namespace {

constexpr uint64_t kEntryOverhead = 192;

}  // namespace

void JournalCache::insert(LogPosition position, std::string_view bytes) {
  // A large one would push out many that each cost as much to read.
  if (bytes.empty() || bytes.size() > capacity_bytes_ / 8) return;
  auto copy = std::make_shared<const std::string>(bytes);
  const std::lock_guard lock(mutex_);
  if (const auto found = by_position_.find(position); found != by_position_.end()) {
    if (found->second->bytes->size() >= bytes.size()) return;
    erase(found->second);
  }
  by_position_[position] = by_use_.insert(by_use_.end(), {position, std::move(copy)});
  memory_bytes_ += bytes.size() + kEntryOverhead;
  while (memory_bytes_ > capacity_bytes_) erase(by_use_.begin());
}

std::shared_ptr<const char> JournalCache::find(LogPosition position, uint64_t length) {
  const std::lock_guard lock(mutex_);
  const auto after = by_position_.upper_bound(position);
  if (after == by_position_.begin()) return nullptr;
  const Entries::iterator entry = std::prev(after)->second;
  if (position + length > entry->position + entry->bytes->size()) return nullptr;
  by_use_.splice(by_use_.end(), by_use_, entry);
  return {entry->bytes, entry->bytes->data() + (position - entry->position)};
}

void JournalCache::clear() {
  const std::lock_guard lock(mutex_);
  while (!by_use_.empty()) erase(by_use_.begin());
}

void JournalCache::resize(uint64_t capacity_bytes) {
  const std::lock_guard lock(mutex_);
  capacity_bytes_ = capacity_bytes;
  while (memory_bytes_ > capacity_bytes) erase(by_use_.begin());
}

uint64_t JournalCache::memory_bytes() const {
  const std::lock_guard lock(mutex_);
  return memory_bytes_;
}

void JournalCache::erase(Entries::iterator entry) {
  memory_bytes_ -= entry->bytes->size() + kEntryOverhead;
  by_position_.erase(entry->position);
  by_use_.erase(entry);
}

}  // namespace tandem

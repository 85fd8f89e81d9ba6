#include "kv/row_cache.h"

#include <utility>

namespace tandem::kv {

namespace {

constexpr uint64_t kRowOverhead = 160;  // A node, a bucket, the queue and the allocator's share.

uint64_t row_bytes(std::string_view key, const RowCache::Value& value) {
  return kRowOverhead + key.size() + (value ? value->capacity() : 0);
}

}  // namespace

void RowCache::refresh(const Change& change) {
  const std::lock_guard lock(mutex_);
  ++refreshes_;
  const auto found = rows_.find(change.key);
  if (found == rows_.end()) return;
  Value& value = found->second.value;
  memory_bytes_ -= row_bytes(change.key, value);
  value = change.value;
  memory_bytes_ += row_bytes(change.key, value);
  evict();
}

void RowCache::clear() {
  const std::lock_guard lock(mutex_);
  queue_.clear();
  rows_.clear();
  memory_bytes_ = 0;
}

uint64_t RowCache::memory_bytes() const {
  const std::lock_guard lock(mutex_);
  return memory_bytes_;
}

void RowCache::insert(std::string_view key, const Value& value) {
  const auto [row, added] = rows_.try_emplace(std::string(key), Row{value});
  if (!added) return;
  queue_.push_back(&*row);
  memory_bytes_ += row_bytes(key, row->second.value);
  evict();
}

void RowCache::evict() {
  // Only so many rows are spared at a time, or one call could have to pass them all.
  for (int chances = 16; memory_bytes_ > capacity_bytes_; queue_.pop_front()) {
    auto& [key, row] = *queue_.front();
    if (std::exchange(row.used, false) && chances-- > 0) {
      queue_.push_back(queue_.front());
    } else {
      memory_bytes_ -= row_bytes(key, row.value);
      rows_.erase(rows_.find(key));
    }
  }
}

}  // namespace tandem::kv

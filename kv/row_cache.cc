#include "kv/row_cache.h"

#include <algorithm>
#include <cstring>

namespace tandem::kv {
namespace {

constexpr uint64_t kMinCapacity = 4096;
constexpr uint64_t kPositionMask = (uint64_t{1} << 48) - 1;
// A row too large to fit this often is not worth those that it would push out.
constexpr uint64_t kFewestRows = 64;
// A row that is rewritten in place leaves no dead copy in the ring, and numbers in it may grow.
constexpr uint64_t kSpareBytes = 8;
constexpr uint64_t kMaxRowBytes = UINT16_MAX - kSpareBytes;
// Half of what the ring has for each slot.
constexpr uint64_t kSmallRowBytes = 60;
constexpr uint16_t kAbsent = UINT16_MAX;

// The key and the value follow.
struct RowHeader {
  uint16_t key_bytes;
  uint16_t value_bytes;
  uint16_t room;  // For the whole row.
};

RowHeader header_of(const char* row) {
  RowHeader header{};
  std::memcpy(&header, row, sizeof header);
  return header;
}

uint64_t row_bytes(const Change& row) {
  return sizeof(RowHeader) + row.key.size() + row.value.value_or("").size();
}

}  // namespace

void RowCache::resize(uint64_t capacity_bytes) {
  // A slot for every 120 bytes of the ring.
  const uint64_t set_bytes =
      std::max(capacity_bytes, kMinCapacity) / 16 / sizeof(Set) * sizeof(Set);
  const std::lock_guard lock(mutex_);
  if (sets_ && sets_->size() == set_bytes) return;
  sets_.emplace(set_bytes);
  ring_.emplace(15 * set_bytes);
  head_ = first_position();
}

void RowCache::refresh(const Change& change, bool add) {
  const std::lock_guard lock(mutex_);
  ++refreshes_;
  // Scattered writes make many small rows, which would push out those that have been read.
  const bool has_room_to_spare = head_ - first_position() < ring_->size() / 8;
  if (row_bytes(change) < kSmallRowBytes && !has_room_to_spare) {
    return store(change, Growth::in_place);
  }
  store(change, add ? Growth::add : Growth::move);
}

void RowCache::clear() {
  const std::lock_guard lock(mutex_);
  forget_all();
}

void RowCache::forget_all() {
  std::memset(sets_->data(), 0, sets_->size());
  head_ = first_position();
}

RowCache::Place RowCache::find(std::string_view key) {
  const uint64_t hash = std::hash<std::string_view>()(key);
  Set& set = reinterpret_cast<Set*>(sets_->data())[hash % (sets_->size() / sizeof(Set))];
  const Slot tag = hash & ~kPositionMask;
  for (Slot& slot : set) {
    const uint64_t position = slot & kPositionMask;
    if (slot - position == tag && head_ - position <= ring_->size() &&
        decode(position).key == key) {
      return {set, tag, &slot};
    }
  }
  return {set, tag, nullptr};
}

bool RowCache::read(std::string_view key, Value& value) {
  Slot* slot = find(key).slot;
  if (!slot) return false;
  const uint64_t position = *slot & kPositionMask;
  value = decode(position).value;
  if (head_ - position > ring_->size() / 16 * 15) {
    *slot = 0;
    store({key, value}, Growth::add);
  }
  return true;
}

void RowCache::store(const Change& change, Growth growth) {
  if (head_ > kPositionMask / 2) forget_all();
  auto [set, tag, slot] = find(change.key);
  if (!slot && growth != Growth::add) return;
  const auto position_of = [](Slot one) { return one & kPositionMask; };
  const uint64_t bytes = row_bytes(change);
  uint64_t room = slot ? header_of(row_at(position_of(*slot))).room : 0;
  if (bytes > room) {
    if (slot) *slot = 0;
    if (growth == Growth::in_place) return;
    if (bytes > std::min(ring_->size() / kFewestRows, kMaxRowBytes)) return;
    room = bytes + (change.value ? kSpareBytes : 0);
    slot = std::ranges::min_element(set, {}, position_of);
    *slot = tag | append(room);
  }

  const RowHeader header{static_cast<uint16_t>(change.key.size()),
                         change.value ? static_cast<uint16_t>(change.value->size()) : kAbsent,
                         static_cast<uint16_t>(room)};
  char* out = row_at(position_of(*slot));
  std::memcpy(out, &header, sizeof header);
  std::ranges::copy(change.value.value_or(""),
                    std::ranges::copy(change.key, out + sizeof header).out);
}

uint64_t RowCache::append(uint64_t bytes) {
  // A row does not wrap around.
  if (const uint64_t left = ring_->size() - head_ % ring_->size(); left < bytes) head_ += left;
  head_ += bytes;
  return head_ - bytes;
}

Change RowCache::decode(uint64_t position) const {
  const char* row = row_at(position);
  const RowHeader header = header_of(row);
  const std::string_view key(row + sizeof header, header.key_bytes);
  if (header.value_bytes == kAbsent) return {key};
  return {key, std::string_view(key.data() + key.size(), header.value_bytes)};
}

}  // namespace tandem::kv

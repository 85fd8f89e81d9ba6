#include "kv/write_buffer.h"

#include <algorithm>
#include <utility>

namespace tandem::kv {
namespace {

constexpr size_t kFirstSlots = 64;
constexpr std::hash<std::string_view> kHashOf;

}  // namespace

void WriteBuffer::set(const Change& change) {
  Entry& entry = entry_for(change.key);
  entry.value.reset();
  if (!change.value) return;
  if (const size_t bytes = change.value->size(); bytes > entry.room.size()) {
    // A value that has grown once tends to grow again.
    const size_t room = entry.room.empty() ? bytes : bytes + bytes / 4;
    entry.room = {arena_.allocate(room), room};
  }
  std::ranges::copy(*change.value, entry.room.begin());
  entry.value.emplace(entry.room.data(), change.value->size());
}

const Change* WriteBuffer::find(std::string_view key) const {
  return slots_.empty() ? nullptr : slots_[place_of(key, kHashOf(key))].entry;
}

WriteBuffer::Entry& WriteBuffer::entry_for(std::string_view key) {
  if (entries_.size() >= slots_.size() / 4 * 3) grow();
  const size_t hash = kHashOf(key);
  Slot& slot = slots_[place_of(key, hash)];
  if (slot.entry) return *slot.entry;
  char* memory = arena_.allocate(sizeof(Entry) + key.size());
  slot = {hash, new (memory) Entry};
  std::ranges::copy(key, memory + sizeof(Entry));
  slot.entry->key = {memory + sizeof(Entry), key.size()};
  entries_.insert(*slot.entry);
  return *slot.entry;
}

size_t WriteBuffer::place_of(std::string_view key, size_t hash) const {
  for (size_t probe = hash;; ++probe) {
    const size_t place = probe & (slots_.size() - 1);
    const Slot& slot = slots_[place];
    if (!slot.entry || (slot.hash == hash && slot.entry->key == key)) return place;
  }
}

void WriteBuffer::grow() {
  std::vector<Slot> larger(std::max(kFirstSlots, 2 * slots_.size()));
  for (const Slot& slot : std::exchange(slots_, std::move(larger))) {
    if (slot.entry) slots_[place_of(slot.entry->key, slot.hash)] = slot;
  }
}

}  // namespace tandem::kv

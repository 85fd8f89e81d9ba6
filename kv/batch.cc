#include "kv/batch.h"

#include <algorithm>
#include <utility>

namespace tandem::kv {
namespace {

constexpr uint64_t kNodeBytes = 144;  // A tree node and the allocator's overhead.
// Caps what decoding can allocate for one byte of input.
constexpr size_t kMaxSharedPrefix = 127;

uint64_t size_of(const std::optional<std::string>& value) { return value ? value->size() : 0; }

}  // namespace

void Batch::set(std::string key, std::optional<std::string> value) {
  const auto [entry, added] = changes_.try_emplace(std::move(key));
  if (added) memory_bytes_ += kNodeBytes + entry->first.size();
  memory_bytes_ += size_of(value) - size_of(entry->second);
  entry->second = std::move(value);
}

const std::optional<std::string>* Batch::find(std::string_view key) const {
  const auto found = changes_.find(key);
  return found == changes_.end() ? nullptr : &found->second;
}

void Batch::encode(Encoder& out) const {
  out.varint(changes_.size());
  std::string_view previous;
  for (const auto& [key, value] : changes_) {
    previous = previous.substr(0, kMaxSharedPrefix);
    const size_t shared = std::ranges::mismatch(previous, key).in1 - previous.begin();
    out.varint(shared);
    out.string(std::string_view(key).substr(shared));
    out.varint(value ? value->size() + 1 : 0);
    if (value) out.raw(*value);
    previous = key;
  }
}

Batch Batch::decode(Decoder& in) {
  Batch batch;
  std::string key;
  for (size_t i = in.count(); i > 0; --i) {
    key.resize(in.varint(std::min(key.size(), kMaxSharedPrefix)));
    key += in.string();
    if (const uint64_t length = in.varint(); length > 0) {
      batch.put(key, std::string(in.raw(length - 1)));
    } else {
      batch.erase(key);
    }
  }
  return batch;
}

}  // namespace tandem::kv

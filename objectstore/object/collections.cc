#include "objectstore/object/collections.h"

#include <mutex>

#include "kv/base/codec.h"
#include "kv/base/units.h"
#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kCollectionVersion = 1;

}  // namespace

Collections::Collections(kv::Database& database) {
  database.scan_prefix(keys::prefix(keys::kCollection), [&](auto key, auto value) {
    bits_[keys::parse_collection(key)] = decode_bits(value);
  });
}

std::optional<uint32_t> Collections::bits(const CollectionId& id) const {
  const std::shared_lock lock(mutex_);
  const auto found = bits_.find(id);
  return found == bits_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<CollectionId> Collections::all() const {
  const std::shared_lock lock(mutex_);
  std::vector<CollectionId> ids;
  ids.reserve(bits_.size());
  for (const auto& [id, bits] : bits_) ids.push_back(id);
  return ids;
}

void Collections::save(const Changes& changes, kv::Batch& batch) {
  for (const auto& [id, bits] : changes) {
    if (bits) {
      batch.put(keys::collection(id),
                {static_cast<char>(kCollectionVersion), static_cast<char>(*bits)});
    } else {
      batch.erase(keys::collection(id));
    }
  }
}

uint32_t Collections::decode_bits(std::string_view bytes) {
  Decoder in(bytes, "a collection's record");
  in.version(kCollectionVersion);
  const auto bits = static_cast<uint32_t>(in.varint(32));
  in.finish();
  return bits;
}

void Collections::apply(const Changes& changes) {
  if (changes.empty()) return;
  const std::lock_guard lock(mutex_);
  for (const auto& [id, bits] : changes) {
    if (bits) {
      bits_[id] = *bits;
    } else {
      bits_.erase(id);
    }
  }
}

std::vector<Collections::KeyRange> Collections::key_ranges(const CollectionId& id, uint32_t bits) {
  const uint64_t width = uint64_t{1} << (id.is_meta() ? 32 : 32 - bits);
  const uint64_t first = round_down(reverse_bits(id.seed), width);
  const auto range_in = [&](int64_t pool) {
    return KeyRange{keys::object_bound(id.shard, pool, first),
                    keys::object_bound(id.shard, pool, first + width)};
  };
  if (id.is_meta()) return {range_in(kMetaPool)};
  return {range_in(temp_pool_of(id.pool)), range_in(id.pool)};
}

}  // namespace tandem

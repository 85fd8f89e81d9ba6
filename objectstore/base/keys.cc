#include "objectstore/base/keys.h"

#include "kv/key_codec.h"

namespace tandem::keys {
namespace {

using kv::append_number;
using kv::take_number;

// Flipping the sign bit makes signed numbers sort as unsigned ones.
constexpr uint64_t kPoolBias = uint64_t{1} << 63;
constexpr uint8_t kShardBias = 0x80;

// After the locator, or the name in its place: how the name compares with that.
constexpr char kNameBefore = '<';
constexpr char kNameEqual = '=';
constexpr char kNameAfter = '>';

void append_pool(std::string& key, int8_t shard, int64_t pool) {
  append_number<uint8_t>(key, static_cast<uint8_t>(shard) ^ kShardBias);
  append_number(key, static_cast<uint64_t>(pool) ^ kPoolBias);
}

template <typename Id>
void take_pool(Decoder& in, Id& id) {
  id.shard = static_cast<int8_t>(in.u8() ^ kShardBias);
  id.pool = static_cast<int64_t>(take_number<uint64_t>(in) ^ kPoolBias);
}

Decoder after_kind(std::string_view key) {
  Decoder in(key, "a metadata key");
  in.u8();
  return in;
}

}  // namespace

std::string numbered(char kind, uint64_t number) {
  std::string key = prefix(kind);
  append_number(key, number);
  return key;
}

uint64_t parse_numbered(std::string_view key) {
  Decoder in = after_kind(key);
  return take_number<uint64_t>(in);
}

std::string part(char kind, Part part) {
  std::string key = numbered(kind, part.inode);
  append_number(key, part.index);
  return key;
}

Part parse_part(std::string_view key) {
  Decoder in = after_kind(key);
  const Part part{take_number<uint64_t>(in), take_number<uint32_t>(in)};
  in.finish();
  return part;
}

std::string object(const ObjectId& id) {
  std::string key = prefix(kObject);
  key.reserve(40 + id.nspace.size() + id.locator.size() + id.name.size());
  append_pool(key, id.shard, id.pool);
  append_number(key, reverse_bits(id.hash));
  kv::append_string(key, id.nspace);
  if (id.locator.empty() || id.locator == id.name) {
    kv::append_string(key, id.name);
    key += kNameEqual;
  } else {
    kv::append_string(key, id.locator);
    key += id.name < id.locator ? kNameBefore : kNameAfter;
    kv::append_string(key, id.name);
  }
  append_number(key, id.snap);
  append_number(key, id.generation);
  return key;
}

ObjectId parse_object(std::string_view key) {
  Decoder in = after_kind(key);
  ObjectId id;
  take_pool(in, id);
  id.hash = reverse_bits(take_number<uint32_t>(in));
  id.nspace = kv::take_string(in);
  id.name = kv::take_string(in);
  if (in.u8() != kNameEqual) {
    id.locator = std::move(id.name);
    id.name = kv::take_string(in);
  }
  id.snap = take_number<uint64_t>(in);
  id.generation = take_number<uint64_t>(in);
  in.finish();
  return id;
}

std::string object_bound(int8_t shard, int64_t pool, uint64_t reversed_hash) {
  std::string key = prefix(kObject);
  append_pool(key, shard, pool);
  if (reversed_hash >> 32 != 0) return kv::after_prefix(std::move(key));
  append_number(key, static_cast<uint32_t>(reversed_hash));
  return key;
}

std::string collection(const CollectionId& id) {
  std::string key = prefix(kCollection);
  append_pool(key, id.shard, id.pool);
  append_number(key, id.seed);
  return key;
}

CollectionId parse_collection(std::string_view key) {
  Decoder in = after_kind(key);
  CollectionId id;
  take_pool(in, id);
  id.seed = take_number<uint32_t>(in);
  in.finish();
  return id;
}

std::string omap_prefix(int64_t pool, Inode inode) {
  std::string key = numbered(kOmap, static_cast<uint64_t>(owning_pool(pool)));
  append_number(key, inode);
  return key;
}

Inode parse_omap_inode(std::string_view key) {
  Decoder in = after_kind(key);
  take_number<uint64_t>(in);
  return take_number<uint64_t>(in);
}

}  // namespace tandem::keys

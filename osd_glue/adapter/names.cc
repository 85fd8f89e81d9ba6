#include "osd_glue/adapter/names.h"

#include <utility>

namespace tandem::glue {
namespace {

uint32_t reverse_nibbles(uint32_t value) {
  return __builtin_bswap32((value >> 4 & 0x0f0f0f0fU) | (value & 0x0f0f0f0fU) << 4);
}

}  // namespace

void assign(ObjectId& out, const ghobject_t& object) {
  const hobject_t& inner = object.hobj;
  out.shard = object.shard;
  out.pool = inner.pool;
  out.hash = inner.hash;
  out.nspace = inner.nspace;
  out.locator = inner.key == inner.name ? std::string_view() : inner.key;
  out.name = inner.name;
  out.snap = inner.snap;
  out.generation = object.generation;
}

ObjectId to_engine(const ghobject_t& object) {
  ObjectId id;
  assign(id, object);
  return id;
}

std::optional<CollectionId> to_engine(const coll_t& collection) {
  if (collection.type == coll_t::kMeta) return CollectionId{};
  if (collection.type != coll_t::kPg) return std::nullopt;
  return CollectionId{static_cast<int64_t>(collection.pool), collection.seed, collection.shard};
}

ghobject_t to_ceph(ObjectId object) {
  ghobject_t out;
  out.hobj = {.name = std::move(object.name),
              .snap = object.snap,
              .hash = object.hash,
              .hash_nibbles_reversed = reverse_nibbles(object.hash),
              .hash_bits_reversed = reverse_bits(object.hash),
              .pool = object.pool,
              .nspace = std::move(object.nspace),
              .key = std::move(object.locator)};
  out.generation = object.generation;
  out.shard = object.shard;
  return out;
}

coll_t to_ceph(const CollectionId& collection) {
  if (collection.is_meta()) return {};
  return {coll_t::kPg, static_cast<uint64_t>(collection.pool), collection.seed, collection.shard};
}

ghobject_t max_object() {
  ghobject_t out;
  out.max = out.hobj.max = true;
  return out;
}

}  // namespace tandem::glue

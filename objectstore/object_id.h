#pragma once

#include <compare>
#include <cstdint>
#include <string>

namespace tandem {

inline constexpr int8_t kNoShard = -1;
inline constexpr int64_t kMetaPool = -1;
inline constexpr uint64_t kHeadSnap = ~uint64_t{1};
inline constexpr uint64_t kNoGeneration = ~uint64_t{0};

// The pool that holds `pool`'s temporary objects, and the other way round.
constexpr int64_t temp_pool_of(int64_t pool) { return -2 - pool; }

// An object's name, with the fields and the order of Ceph's ghobject_t.
struct ObjectId {
  int8_t shard = kNoShard;
  int64_t pool = kMetaPool;
  uint32_t hash = 0;
  std::string nspace;
  std::string locator;  // Empty where it equals the name.
  std::string name;
  uint64_t snap = kHeadSnap;
  uint64_t generation = kNoGeneration;

  bool operator==(const ObjectId&) const = default;
  std::strong_ordering operator<=>(const ObjectId& other) const;
};

// The meta collection (the default value) or a placement group.
struct CollectionId {
  int64_t pool = kMetaPool;
  uint32_t seed = 0;
  int8_t shard = kNoShard;

  bool is_meta() const { return pool == kMetaPool; }
  auto operator<=>(const CollectionId&) const = default;
};

uint32_t reverse_bits(uint32_t value);

// As Ceph prints them, for messages.
std::string to_string(const ObjectId& object);
std::string to_string(const CollectionId& collection);

}  // namespace tandem

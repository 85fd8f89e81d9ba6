#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>

struct hobject_t {
  std::string name;
  uint64_t snap = 0;
  uint32_t hash = 0;
  bool max = false;
  uint32_t hash_nibbles_reversed = 0;
  uint32_t hash_bits_reversed = 0;  // Comparison reads this one, not `hash`.
  int64_t pool = std::numeric_limits<int64_t>::min();
  std::string nspace;
  std::string key;
};
static_assert(sizeof(hobject_t) == 128 && offsetof(hobject_t, pool) == 56);

struct ghobject_t;  // Its layout depends on the release.

int cmp(const ghobject_t& left, const ghobject_t& right);
inline bool operator<(const ghobject_t& left, const ghobject_t& right) {
  return cmp(left, right) < 0;
}

struct coll_t {
  enum Type : uint8_t { kMeta = 0, kPg = 2, kPgTemp = 3 };

  coll_t() : coll_t(kMeta, 0, 0, -1) {}
  coll_t(Type type, uint64_t pool, uint32_t seed, int8_t shard)
      : type(type), pool(pool), seed(seed), shard(shard) {
    calc_str();
  }
  coll_t(const coll_t& other) : coll_t(other.type, other.pool, other.seed, other.shard) {}
  coll_t& operator=(const coll_t&) = delete;

  bool parse(const std::string& text);
  void calc_str();

  bool operator<(const coll_t& other) const {
    if (type != other.type) return type < other.type;
    if (pool != other.pool) return pool < other.pool;
    return seed != other.seed ? seed < other.seed : shard < other.shard;
  }

  Type type;
  uint8_t rest_of_type[3] = {};  // Pacific reads four bytes, where later releases leave garbage.
  uint64_t pool;
  uint32_t seed;
  alignas(8) int8_t shard;
  uint64_t removal_seq = 0;
  char text_buffer[40];
  char* text = nullptr;  // Into text_buffer; set by calc_str.
};
static_assert(sizeof(coll_t) == 88 && offsetof(coll_t, shard) == 24);

struct uuid_d {
  uint8_t bytes[16];
};

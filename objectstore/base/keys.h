#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "objectstore/object_id.h"

// The metadata's keys. The first byte says what a key is for.
namespace tandem::keys {

inline constexpr char kBandSection = 'B';
inline constexpr char kCollection = 'C';
inline constexpr char kSection = 'D';
inline constexpr char kSpacePage = 'F';
inline constexpr char kOmapGarbage = 'G';
inline constexpr char kLogHead = 'H';
inline constexpr char kInodeOwner = 'I';
inline constexpr char kJournalRegion = 'J';
inline constexpr char kCheckpoint = 'K';
inline constexpr char kLogRun = 'L';
inline constexpr char kOmap = 'M';
inline constexpr char kObject = 'O';
inline constexpr char kPool = 'P';
inline constexpr char kSharePage = 'R';
inline constexpr char kCacheSet = 'S';
inline constexpr char kCacheDirt = 'T';
inline constexpr char kUntidyObject = 'U';
inline constexpr char kSlotSum = 'V';
inline constexpr char kCacheIsClean = 'W';
inline constexpr char kDamagedObject = 'X';
inline constexpr char kListedRegion = 'Y';
inline constexpr char kUntriedObject = 'Z';

// Names an object's data and omap. It follows a rename and is never used twice.
using Inode = uint64_t;

// A section or a region of an object.
struct Part {
  Inode inode = 0;
  uint32_t index = 0;

  auto operator<=>(const Part&) const = default;
};

inline std::string prefix(char kind) { return {kind}; }

std::string numbered(char kind, uint64_t number);
uint64_t parse_numbered(std::string_view key);

std::string part(char kind, Part part);
Part parse_part(std::string_view key);

// These sort as the objects do.
std::string object(const ObjectId& id);
ObjectId parse_object(std::string_view key);
// A bound before the pool's objects whose bit-reversed hash is `reversed_hash` (up to 2^32).
std::string object_bound(int8_t shard, int64_t pool, uint64_t reversed_hash);

// Marks the object with that key as having blocks outside their home.
inline std::string untidy(std::string_view object_key) {
  return prefix(kUntidyObject).append(object_key);
}

// Marks it as having lost blocks.
inline std::string damaged(std::string_view object_key) {
  return prefix(kDamagedObject).append(object_key);
}

// Marks an object that has work for the compressor.
inline std::string untried(std::string_view object_key) {
  return prefix(kUntriedObject).append(object_key);
}

std::string collection(const CollectionId& id);
CollectionId parse_collection(std::string_view key);

// Temporary objects count towards the pool that they are made for.
constexpr int64_t owning_pool(int64_t pool) { return pool < kMetaPool ? temp_pool_of(pool) : pool; }

// An omap is under its pool, so that a pool's share can be measured. The header sorts first.
std::string omap_prefix(int64_t pool, Inode inode);
inline std::string omap_header(std::string prefix) { return std::move(prefix += '\0'); }
inline std::string omap_entry(std::string prefix, std::string_view key) {
  return std::move((prefix += '\1') += key);
}
// Marks the omap with that prefix as belonging to no object.
inline std::string omap_garbage(std::string_view omap_prefix) {
  return prefix(kOmapGarbage).append(omap_prefix);
}
Inode parse_omap_inode(std::string_view key);
inline constexpr size_t kOmapPrefixBytes = 17;

}  // namespace tandem::keys

#include "objectstore/object_id.h"

#include <fmt/core.h>

#include <string_view>
#include <tuple>

namespace tandem {
namespace {

auto sort_key(const ObjectId& id) {
  using View = std::string_view;
  return std::tuple(id.shard, id.pool, reverse_bits(id.hash), View(id.nspace),
                    View(id.locator.empty() ? id.name : id.locator), View(id.name), id.snap,
                    id.generation);
}

std::string printable(std::string_view text) {
  std::string out;
  for (const unsigned char c : text) {
    const bool plain = c >= ' ' && c < 127 && c != '%' && c != ':' && c != '/';
    out += plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02x}", c);
  }
  return out;
}

}  // namespace

uint32_t reverse_bits(uint32_t value) {
  value = (value >> 1 & 0x55555555U) | (value & 0x55555555U) << 1;
  value = (value >> 2 & 0x33333333U) | (value & 0x33333333U) << 2;
  value = (value >> 4 & 0x0f0f0f0fU) | (value & 0x0f0f0f0fU) << 4;
  return __builtin_bswap32(value);
}

std::strong_ordering ObjectId::operator<=>(const ObjectId& other) const {
  return sort_key(*this) <=> sort_key(other);
}

std::string to_string(const ObjectId& object) {
  return fmt::format(
      "{}#{}:{:08x}:{}:{}:{}:{}#{}", object.shard == kNoShard ? "" : std::to_string(object.shard),
      object.pool, reverse_bits(object.hash), printable(object.nspace), printable(object.locator),
      printable(object.name), object.snap == kHeadSnap ? "head" : fmt::format("{:x}", object.snap),
      object.generation == kNoGeneration ? "" : fmt::format("{:x}", object.generation));
}

std::string to_string(const CollectionId& collection) {
  if (collection.is_meta()) return "meta";
  return fmt::format("{}.{:x}{}_head", collection.pool, collection.seed,
                     collection.shard == kNoShard ? "" : "s" + std::to_string(collection.shard));
}

}  // namespace tandem

#include "objectstore/object/reader.h"

#include "kv/key_codec.h"

namespace tandem {
namespace {

// A longer read is a stream, which would only push other blocks out of the cache.
constexpr uint64_t kMaxCachedRead = 128 * kKiB;

}  // namespace

ObjectReader::ObjectReader(const Parts& parts, const ObjectId& id)
    : ObjectReader(parts, id, keys::object(id)) {}

ObjectReader::ObjectReader(const Parts& parts, const ObjectId& id, const std::string& key)
    : parts_(parts),
      database_(parts.maps.database),
      id_(id),
      lock_(parts.object_locks.share(key)),
      onode_(Onode::load(database_, key)) {}

ByteRange ObjectReader::clip(ByteRange range) const {
  return {range.offset, std::min(range.length, minus(onode_->size, range.offset))};
}

uint64_t ObjectReader::read(ByteRange range, Advice advice, const Store::Allocate& allocate) const {
  // The constructor has shared the object's lock, and loaded its size and its inode.
  range = clip(range);
  if (range.length == 0) return 0;

  // The block map says of each byte whether it is in a hole, in a block or in the journal.
  BlockMap map(parts_.maps, *onode_);
  DataRead read(parts_.reads, caching_for(range, advice));
  read.add(map, range, allocate(range.length));

  // What is not in memory is read from the devices, and checked.
  read.run();
  if (read.damage().any()) {
    throw Error(EIO, "cannot read {}: {}", to_string(id_), read.damage().first_cause());
  }
  parts_.counters.read_bytes += range.length;
  return range.length;
}

DataRead::Caching ObjectReader::caching_for(ByteRange range, Advice advice) const {
  using enum DataRead::Caching;
  if ((advice & kAdviseBypassCache) != 0) return bypass;
  if (parts_.reads.volume.io.is_stream(onode_->inode, range, advice)) return stream;
  if ((advice & (kAdviseDontNeed | kAdviseNoCache)) != 0) return use;
  return (advice & kAdviseWillNeed) != 0 || range.length <= kMaxCachedRead ? fill : use;
}

std::vector<ByteRange> ObjectReader::data_ranges(ByteRange range) const {
  return BlockMap(parts_.maps, *onode_).written_ranges(clip(range));
}

std::string ObjectReader::omap_header() const {
  if (!onode_->has_omap) return {};
  return database_.get(keys::omap_header(omap_prefix())).value_or(std::string());
}

OmapEntries ObjectReader::omap_find(std::span<const std::string_view> wanted) const {
  OmapEntries entries;
  if (!onode_->has_omap) return entries;
  for (const std::string_view key : wanted) {
    if (auto value = database_.get(keys::omap_entry(omap_prefix(), key))) {
      entries.emplace_back(key, std::move(*value));
    }
  }
  return entries;
}

OmapEntries ObjectReader::omap_scan(std::string_view first, size_t limit) const {
  OmapEntries entries;
  if (!onode_->has_omap) return entries;
  database_.scan(keys::omap_entry(omap_prefix(), first), kv::after_prefix(omap_prefix()), limit,
                 [&](auto key, auto value) {
                   entries.emplace_back(key.substr(keys::kOmapPrefixBytes + 1), value);
                 });
  return entries;
}

Listing list_objects(kv::Database& database, const std::vector<Collections::KeyRange>& ranges,
                     const std::optional<ObjectId>& start, const std::optional<ObjectId>& end,
                     size_t limit) {
  const std::string start_key = start ? keys::object(*start) : std::string();
  const std::string end_key = end ? keys::object(*end) : ranges.back().end;
  Listing listing;
  const auto take = [&](std::string_view key, std::string_view /*value*/) {
    if (listing.objects.size() < limit && key < end_key) {
      listing.objects.push_back(keys::parse_object(key));
    } else {
      listing.next = keys::parse_object(key);
    }
  };
  for (const auto& range : ranges) {
    const std::string& first = std::max(range.first, start_key);
    const size_t wanted = std::min(limit - listing.objects.size(), kv::Database::kAll - 1) + 1;
    database.scan(first, std::min(range.end, end_key), wanted, take);
    if (!listing.next) database.scan(std::max(first, end_key), range.end, 1, take);
    if (listing.next) break;
  }
  return listing;
}

}  // namespace tandem

#include "objectstore/object/reader.h"

#include "kv/key_codec.h"
#include "objectstore/object/data_read.h"

namespace tandem {
namespace {

// A longer read is a stream, which would only push other blocks out of the cache.
constexpr uint64_t kMaxCachedRead = 128 * kKiB;

DataRead::Caching caching_for(Advice advice, uint64_t length) {
  if ((advice & kAdviseBypassCache) != 0) return DataRead::Caching::bypass;
  if ((advice & (kAdviseDontNeed | kAdviseNoCache)) != 0) return DataRead::Caching::use;
  const bool wanted = (advice & kAdviseWillNeed) != 0 || length <= kMaxCachedRead;
  return wanted ? DataRead::Caching::fill : DataRead::Caching::use;
}

}  // namespace

ObjectReader::ObjectReader(Core& core, const ObjectId& id)
    : ObjectReader(core, id, keys::object(id)) {}

ObjectReader::ObjectReader(Core& core, const ObjectId& id, const std::string& key)
    : core_(core),
      id_(id),
      lock_(core.object_locks.share(key)),
      onode_(Onode::load(core.database, key)) {}

ByteRange ObjectReader::clip(ByteRange range) const {
  return {range.offset, std::min(range.length, minus(onode_->size, range.offset))};
}

uint64_t ObjectReader::read(ByteRange range, Advice advice, const Store::Allocate& allocate) const {
  range = clip(range);
  if (range.length == 0) return 0;
  BlockMap map(core_, *onode_);
  DataRead::Caching caching = caching_for(advice, range.length);
  if (core_.ssd_cache && caching != DataRead::Caching::bypass && (advice & kAdviseWillNeed) == 0 &&
      ((advice & kAdviseSequential) != 0 ||
       core_.ssd_cache->streams.is_stream(onode_->inode, range))) {
    caching = DataRead::Caching::stream;
  }
  DataRead read(core_, caching);
  read.add(map, range, allocate(range.length));
  read.run();
  if (read.damaged()) throw Error(EIO, "cannot read {}: {}", to_string(id_), read.first_damage());
  core_.counters.read_bytes += range.length;
  return range.length;
}

std::vector<ByteRange> ObjectReader::data_ranges(ByteRange range) const {
  return BlockMap(core_, *onode_).written_ranges(clip(range));
}

std::string ObjectReader::omap_header() const {
  if (!onode_->has_omap) return {};
  return core_.database.get(keys::omap_header(omap_prefix())).value_or(std::string());
}

OmapEntries ObjectReader::omap_find(std::span<const std::string_view> wanted) const {
  OmapEntries entries;
  if (!onode_->has_omap) return entries;
  for (const std::string_view key : wanted) {
    if (auto value = core_.database.get(keys::omap_entry(omap_prefix(), key))) {
      entries.emplace_back(key, std::move(*value));
    }
  }
  return entries;
}

OmapEntries ObjectReader::omap_scan(std::string_view first, size_t limit) const {
  OmapEntries entries;
  if (!onode_->has_omap) return entries;
  core_.database.scan(keys::omap_entry(omap_prefix(), first), kv::after_prefix(omap_prefix()),
                      limit, [&](auto key, auto value) {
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

#include "objectstore/background/stray_list.h"

#include "kv/key_codec.h"

namespace tandem {
namespace {

constexpr uint8_t kListedRegionVersion = 1;

std::optional<StrayList::Entry> decode_or_nothing(std::string_view key, std::string_view value) {
  try {
    return StrayList::Entry::decode(key, value);
  } catch (const Error&) {
    return std::nullopt;
  }
}

uint64_t pieces_in(std::string_view key, std::string_view value) {
  return decode_or_nothing(key, value).value_or(StrayList::Entry{}).pieces;
}

}  // namespace

std::string StrayList::key_of(keys::Part region, const RegionLayout& layout) {
  std::string key =
      keys::numbered(keys::kListedRegion, layout.home().value_or(Address{UINT64_MAX}).value);
  kv::append_number(key, region.inode);
  kv::append_number(key, region.index);
  return key;
}

std::string StrayList::Entry::encode() const {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kListedRegionVersion);
  out.varint(pieces);
  out.raw(owner);
  return bytes;
}

StrayList::Entry StrayList::Entry::decode(std::string_view key, std::string_view value) {
  constexpr const char* kWhat = "an entry of the cleaner's list";
  Decoder name(key, kWhat);
  name.raw(1 + sizeof(uint64_t));
  Entry entry{{kv::take_number<uint64_t>(name), kv::take_number<uint32_t>(name)}};
  name.finish();
  name.require(entry.region.index <= kMaxObjectBytes / kRegionBytes, "no object is so long");
  Decoder in(value, kWhat);
  in.version(kListedRegionVersion);
  entry.pieces = in.varint(kRegionBlocks);
  entry.owner = in.rest();
  in.require(keys::object(keys::parse_object(entry.owner)) == entry.owner, "it names no object");
  return entry;
}

std::vector<StrayList::Found> StrayList::after(const std::string& key, size_t limit) {
  const std::string prefix = keys::prefix(keys::kListedRegion);
  std::vector<Found> found;
  database_.scan(key.empty() ? prefix : key + '\0', kv::after_prefix(prefix), limit,
                 [&](auto one, auto value) {
                   found.push_back({std::string(one), decode_or_nothing(one, value)});
                 });
  return found;
}

void StrayList::count() {
  if (counted_) return;
  int64_t pieces = 0;
  database_.scan_prefix(keys::prefix(keys::kListedRegion),
                        [&](auto key, auto value) { pieces += pieces_in(key, value); });
  pieces_ = pieces;
  counted_ = true;
}

StrayList::Edit::Edit(StrayList& list, kv::Batch& changes) : list_(list), changes_(changes) {
  TANDEM_ASSERT(list.counted_);
}

void StrayList::Edit::put(const std::string& key, const Entry& entry) {
  TANDEM_ASSERT(!changes_.find(key));
  const std::optional<std::string> old = list_.database_.get(key);
  std::string value = entry.encode();
  if (old == value) return;
  change_ += static_cast<int64_t>(entry.pieces - (old ? pieces_in(key, *old) : 0));
  changes_.put(key, std::move(value));
}

void StrayList::Edit::erase(const std::string& key) {
  TANDEM_ASSERT(!changes_.find(key));
  const std::optional<std::string> old = list_.database_.get(key);
  if (!old) return;
  change_ -= static_cast<int64_t>(pieces_in(key, *old));
  changes_.erase(key);
}

}  // namespace tandem

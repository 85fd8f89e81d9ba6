#include "objectstore/space/space_map.h"

#include <map>

#include "objectstore/base/keys.h"

namespace tandem::space_map {
namespace {

constexpr uint8_t kSpacePageVersion = 1;

}  // namespace

// A full page is the version alone, and an empty one has no key.
std::string encode_page(const Bitmap& page) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kSpacePageVersion);
  if (page.find(0, kPageBlocks, false) == kPageBlocks) return bytes;
  for (const uint64_t word : page.words()) out.u64(word);
  return bytes;
}

Bitmap decode_page(std::string_view bytes) {
  Decoder in(bytes, "a page of the space map");
  in.version(kSpacePageVersion);
  const bool full = in.done();
  Bitmap page(kPageBlocks);
  for (uint64_t& word : page.words()) word = full ? ~uint64_t{0} : in.u64();
  in.finish();
  return page;
}

void for_each_used(kv::Database& database, const std::function<void(Extent)>& visit) {
  database.scan_prefix(keys::prefix(keys::kSpacePage), [&](auto key, auto value) {
    const Address base{keys::parse_numbered(key) * kPageBlocks};
    const Bitmap page = decode_page(value);
    for (uint64_t first = page.find(0, kPageBlocks, true); first < kPageBlocks;) {
      const uint64_t end = page.find(first, kPageBlocks, false);
      visit({base + first, end - first});
      first = page.find(end, kPageBlocks, true);
    }
  });
}

void fold(const kv::Database& database, const std::vector<Change>& changes, kv::Batch& batch) {
  std::map<uint64_t, Bitmap> pages;
  const auto page_at = [&](uint64_t number) -> Bitmap& {
    auto page = pages.find(number);
    if (page == pages.end()) {
      const auto stored = database.get(keys::numbered(keys::kSpacePage, number));
      page = pages.emplace(number, stored ? decode_page(*stored) : Bitmap(kPageBlocks)).first;
    }
    return page->second;
  };
  for (const auto& [extent, used] : changes) {
    for (uint64_t block = extent.start.value; block < extent.end().value;) {
      const uint64_t first = block % kPageBlocks;
      const uint64_t count = std::min(extent.end().value - block, kPageBlocks - first);
      page_at(block / kPageBlocks).assign(first, first + count, used);
      block += count;
    }
  }
  for (const auto& [number, page] : pages) {
    if (page.find(0, kPageBlocks, true) == kPageBlocks) {
      batch.erase(keys::numbered(keys::kSpacePage, number));
    } else {
      batch.put(keys::numbered(keys::kSpacePage, number), encode_page(page));
    }
  }
}

}  // namespace tandem::space_map

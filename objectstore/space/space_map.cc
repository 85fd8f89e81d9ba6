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

void for_each_page(kv::Database& database, const VisitPage& visit) {
  database.scan_prefix(keys::prefix(keys::kSpacePage), [&](auto key, auto value) {
    visit({keys::parse_numbered(key) * kPageBlocks}, decode_page(value));
  });
}

void for_each_used(kv::Database& database, const std::function<void(Extent)>& visit) {
  for_each_page(database, [&](Address base, const Bitmap& page) {
    page.for_each_span([&](uint64_t first, uint64_t count) { visit({base + first, count}); });
  });
}

void fold(const kv::Database& database, const std::vector<Change>& changes, kv::Batch& batch) {
  std::map<uint64_t, Bitmap> pages;
  for (const Change& change : changes) {
    const uint64_t end = divide_up(change.extent.end().value, kPageBlocks);
    for (uint64_t number = change.extent.start.value / kPageBlocks; number < end; ++number) {
      pages.try_emplace(number, kPageBlocks);
    }
  }
  std::vector<std::string> page_keys;
  page_keys.reserve(pages.size());
  for (const auto& [number, page] : pages) {
    page_keys.push_back(keys::numbered(keys::kSpacePage, number));
  }
  const auto stored = database.get_all(page_keys);
  for (auto next = stored.begin(); auto& [number, page] : pages) {
    if (const std::optional<std::string>& bytes = *next++) page = decode_page(*bytes);
  }

  for (const auto& [extent, used] : changes) {
    for (uint64_t block = extent.start.value; block < extent.end().value;) {
      const uint64_t first = block % kPageBlocks;
      const uint64_t count = std::min(extent.end().value - block, kPageBlocks - first);
      pages.at(block / kPageBlocks).assign(first, first + count, used);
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

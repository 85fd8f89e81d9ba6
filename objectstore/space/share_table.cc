#include "objectstore/space/share_table.h"

#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kSharePageVersion = 1;

}  // namespace

void ShareTable::load(const std::vector<uint64_t>& numbers) {
  std::vector<std::string> page_keys;
  page_keys.reserve(numbers.size());
  for (const uint64_t number : numbers)
    page_keys.push_back(keys::numbered(keys::kSharePage, number));
  const auto stored = database_.get_all(page_keys);
  for (size_t i = 0; i < numbers.size(); ++i) {
    const Page counts = stored[i] ? decode_page(*stored[i]) : Page{};
    pages_.try_emplace(numbers[i], Loaded{counts, counts});
  }
}

void ShareTable::set_extra_owners(Address address, uint32_t count) {
  page_of(address).counts[index_of(address)] = count;
}

void ShareTable::save(kv::Batch& batch) const {
  for (const auto& [number, page] : pages_) {
    if (page.counts == page.stored) continue;
    if (page.counts == Page{}) {
      batch.erase(keys::numbered(keys::kSharePage, number));
    } else {
      batch.put(keys::numbered(keys::kSharePage, number), encode_page(page.counts));
    }
  }
}

ShareTable::Loaded& ShareTable::page_of(Address address) {
  const uint64_t number = address.value / kPageBlocks;
  auto page = pages_.find(number);
  if (page == pages_.end()) {
    const auto bytes = database_.get(keys::numbered(keys::kSharePage, number));
    const Page counts = bytes ? decode_page(*bytes) : Page{};
    page = pages_.emplace(number, Loaded{counts, counts}).first;
  }
  return page->second;
}

// A mask of the blocks whose count is not 0, then those counts.
std::string ShareTable::encode_page(const Page& page) {
  uint32_t mask = 0;
  for (size_t i = 0; i < kPageBlocks; ++i) mask |= uint32_t{page[i] != 0} << i;
  std::string bytes;
  Encoder out(bytes);
  out.u8(kSharePageVersion);
  out.u32(mask);
  for (const uint32_t count : page) {
    if (count != 0) out.varint(count);
  }
  return bytes;
}

ShareTable::Page ShareTable::decode_page(std::string_view bytes) {
  Decoder in(bytes, "a page of the share table");
  in.version(kSharePageVersion);
  const uint32_t mask = in.u32();
  Page page{};
  for (size_t i = 0; i < kPageBlocks; ++i) {
    if ((mask >> i & 1) != 0) page[i] = static_cast<uint32_t>(in.varint(UINT32_MAX));
  }
  in.finish();
  return page;
}

}  // namespace tandem

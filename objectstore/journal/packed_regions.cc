#include "objectstore/journal/packed_regions.h"

#include <algorithm>

#include "kv/base/codec.h"

namespace tandem {
namespace {

constexpr size_t kMaxPageBytes = 2048;
constexpr uint64_t kPageOverhead = 192;  // Two tree nodes and the allocator's share.
constexpr LogPosition kNever{UINT64_MAX};
// It wraps the two numbers that name no zone round to short ones.
constexpr uint32_t kZoneBias = -RegionSummary::kAnyZone;
constexpr const char* kPageName = "a page of the journal's index";

// One region in a page: its inode less the page's, its number, and a body that says the rest.
struct Row {
  keys::Part region;
  std::string_view body;
  size_t start;
  size_t end;

  LogPosition oldest() const { return {Decoder(body, kPageName).varint()}; }
};

class Rows {
 public:
  Rows(keys::Part key, std::string_view bytes)
      : base_(key.inode), size_(bytes.size()), in_(bytes, kPageName) {}

  std::optional<Row> next() {
    if (in_.done()) return std::nullopt;
    Row row{.start = size_ - in_.rest().size()};
    row.region = {base_ + in_.varint(), static_cast<uint32_t>(in_.varint())};
    row.body = in_.string();
    row.end = size_ - in_.rest().size();
    return row;
  }

  // The first that is not before the region.
  std::optional<Row> seek(keys::Part region) {
    std::optional<Row> row = next();
    while (row && row->region < region) row = next();
    return row;
  }

 private:
  const keys::Inode base_;
  const size_t size_;
  Decoder in_;
};

void append_row(std::string& page, keys::Part key, keys::Part region, std::string_view body) {
  Encoder out(page);
  out.varint(region.inode - key.inode);
  out.varint(region.index);
  out.string(body);
}

LogPosition oldest_in(std::string_view page) {
  LogPosition oldest = kNever;
  for (Rows rows({}, page); const auto row = rows.next();) oldest = std::min(oldest, row->oldest());
  return oldest;
}

// Most offsets and lengths are whole sectors.
uint64_t shrunk(uint64_t bytes) { return bytes % 512 == 0 ? bytes / 512 * 2 : bytes * 2 + 1; }
uint64_t unshrunk(uint64_t number) { return number % 2 == 0 ? number / 2 * 512 : number / 2; }

std::string encode_body(const PackedRegions::Unpacked& region) {
  const RegionSummary& summary = region.summary;
  std::string body;
  Encoder out(body);
  out.varint(summary.oldest.value);
  const uint32_t zone = summary.zone + kZoneBias;
  out.varint(uint64_t{zone} << 2 | uint64_t{summary.uncached} << 1 | uint64_t{summary.short_lived});
  uint64_t reached = 0;
  for (const auto& [range, position] : region.entries) {
    TANDEM_ASSERT(range.offset >= reached && position >= summary.oldest);
    out.varint(shrunk(range.offset - reached));
    out.varint(shrunk(range.length));
    out.varint(position - summary.oldest);
    reached = range.end();
  }
  return body;
}

RegionSummary decode_summary(keys::Part region, Decoder& in) {
  const LogPosition oldest{in.varint()};
  const uint64_t rest = in.varint();
  const uint32_t zone = static_cast<uint32_t>(rest >> 2) - kZoneBias;
  return {region, oldest, zone, (rest & 1) != 0, (rest & 2) != 0};
}

PackedRegions::Unpacked unpack(const Row& row) {
  Decoder in(row.body, kPageName);
  PackedRegions::Unpacked region{decode_summary(row.region, in)};
  for (uint64_t reached = 0; !in.done(); reached = region.entries.back().range.end()) {
    region.entries.push_back({{reached + unshrunk(in.varint()), unshrunk(in.varint())},
                              region.summary.oldest + in.varint()});
  }
  return region;
}

}  // namespace

PackedRegions::Pages::const_iterator PackedRegions::page_of(keys::Part region) const {
  return pages_.empty() ? pages_.end() : std::prev(pages_.upper_bound(region));
}

void PackedRegions::set_page(keys::Part key, std::string_view bytes, LogPosition oldest) {
  const auto [found, is_new] = pages_.try_emplace(key);
  Page& page = found->second;
  memory_bytes_ += (is_new ? kPageOverhead : 0) + bytes.size() - page.bytes.size();
  if (is_new || page.oldest != oldest) {
    by_age_.erase({page.oldest, key});
    by_age_.emplace(oldest, key);
  }
  // A fresh string has no capacity to spare.
  std::string(bytes).swap(page.bytes);
  page.oldest = oldest;
}

void PackedRegions::erase_page(Pages::const_iterator page) {
  memory_bytes_ -= kPageOverhead + page->second.bytes.size();
  by_age_.erase({page->second.oldest, page->first});
  pages_.erase(page);
}

void PackedRegions::insert(const Unpacked& region) {
  const keys::Part part = region.summary.region;
  if (pages_.empty()) set_page({}, {}, kNever);
  const auto page = page_of(part);
  const std::string& old = page->second.bytes;
  const std::optional<Row> after = Rows(page->first, old).seek(part);
  TANDEM_ASSERT(!after || after->region != part);
  const size_t at = after ? after->start : old.size();
  std::string bytes;
  bytes.reserve(old.size() + 64);
  bytes.append(old, 0, at);
  append_row(bytes, page->first, part, encode_body(region));
  bytes.append(old, at);
  set_page(page->first, bytes, std::min(page->second.oldest, region.summary.oldest));
  ++size_;
  if (bytes.size() > kMaxPageBytes) split(page);
}

void PackedRegions::split(Pages::const_iterator page) {
  const std::string_view bytes = page->second.bytes;
  Rows rows(page->first, bytes);
  std::optional<Row> row = rows.next();
  while (row && row->start < bytes.size() / 2) row = rows.next();
  if (!row) return;
  const Row middle = *row;
  std::string upper;
  for (; row; row = rows.next()) append_row(upper, middle.region, row->region, row->body);
  set_page(middle.region, upper, oldest_in(upper));
  const std::string_view lower = bytes.substr(0, middle.start);
  set_page(page->first, lower, oldest_in(lower));
}

std::optional<PackedRegions::Unpacked> PackedRegions::find(keys::Part region) const {
  if (last_found_ && last_found_->summary.region == region) return last_found_;
  const auto page = page_of(region);
  if (page == pages_.end()) return std::nullopt;
  const std::optional<Row> row = Rows(page->first, page->second.bytes).seek(region);
  if (!row || row->region != region) return std::nullopt;
  return last_found_ = unpack(*row);
}

std::optional<PackedRegions::Unpacked> PackedRegions::take(keys::Part region) {
  const auto page = page_of(region);
  if (page == pages_.end()) return std::nullopt;
  const std::optional<Row> row = Rows(page->first, page->second.bytes).seek(region);
  if (!row || row->region != region) return std::nullopt;
  last_found_.reset();
  Unpacked taken = unpack(*row);
  std::string bytes = page->second.bytes;
  bytes.erase(row->start, row->end - row->start);
  const bool was_oldest = taken.summary.oldest == page->second.oldest;
  set_page(page->first, bytes, was_oldest ? oldest_in(bytes) : page->second.oldest);
  if (--size_ == 0) {
    *this = {};
  } else if (bytes.size() < kMaxPageBytes / 8 && pages_.size() > 1) {
    join_with_next(page == pages_.begin() ? page : std::prev(page));
  }
  return taken;
}

void PackedRegions::join_with_next(Pages::const_iterator page) {
  const auto next = std::next(page);
  std::string bytes = page->second.bytes;
  for (Rows rows(next->first, next->second.bytes); const auto row = rows.next();) {
    append_row(bytes, page->first, row->region, row->body);
  }
  set_page(page->first, bytes, std::min(page->second.oldest, next->second.oldest));
  erase_page(next);
  if (bytes.size() > kMaxPageBytes) split(page);
}

std::vector<uint32_t> PackedRegions::regions_of(keys::Inode inode, uint32_t first,
                                                uint32_t end) const {
  std::vector<uint32_t> numbers;
  const keys::Part bound{inode, end};
  for (auto page = page_of({inode, first}); page != pages_.end() && page->first < bound; ++page) {
    Rows rows(page->first, page->second.bytes);
    for (auto row = rows.seek({inode, first}); row && row->region < bound; row = rows.next()) {
      numbers.push_back(row->region.index);
    }
  }
  return numbers;
}

std::optional<keys::Part> PackedRegions::visit_page(keys::Part first, LogPosition position,
                                                    const Visit& visit) const {
  auto page = page_of(first);
  if (page == pages_.end()) return std::nullopt;
  Rows rows(page->first, page->second.oldest < position ? page->second.bytes : std::string_view());
  for (auto row = rows.seek(first); row; row = rows.next()) {
    if (row->oldest() >= position) continue;
    Decoder in(row->body, kPageName);
    visit(decode_summary(row->region, in));
  }
  ++page;
  return page == pages_.end() ? std::nullopt : std::optional(page->first);
}

std::optional<LogPosition> PackedRegions::oldest() const {
  return size_ == 0 ? std::nullopt : std::optional(by_age_.begin()->first);
}

}  // namespace tandem

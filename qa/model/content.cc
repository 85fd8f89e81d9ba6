#include "qa/model/content.h"

#include <algorithm>
#include <cstring>

namespace tandem::model {
namespace {

bool all_zero(std::string_view bytes) {
  return bytes.empty() || (bytes[0] == 0 && bytes.substr(1) == bytes.substr(0, bytes.size() - 1));
}

}  // namespace

void Content::write(uint64_t offset, std::string bytes) {
  if (bytes.empty()) return;
  zero({offset, bytes.size()});
  const auto payload = std::make_shared<const std::string>(std::move(bytes));
  slices_[offset] = {payload, *payload};
}

void Content::zero(ByteRange range) {
  if (range.length == 0) return;
  cut_at(range.offset);
  cut_at(range.end());
  slices_.erase(slices_.lower_bound(range.offset), slices_.lower_bound(range.end()));
  size_ = std::max(size_, range.end());
}

void Content::truncate(uint64_t size) {
  zero({size, minus(size_, size)});
  size_ = size;
}

void Content::copy(const Content& source, ByteRange range, uint64_t offset) {
  const Slices copied = source.slices_in(range);
  zero({offset, range.length});
  for (const auto& [at, slice] : copied) slices_[at - range.offset + offset] = slice;
}

std::string Content::read(ByteRange range) const {
  range.length = std::min(range.length, minus(size_, range.offset));
  std::string bytes(range.length, '\0');
  for (const auto& [at, slice] : slices_in(range)) {
    slice.bytes.copy(&bytes[at - range.offset], slice.bytes.size());
  }
  return bytes;
}

bool Content::matches(uint64_t offset, std::string_view bytes) const {
  uint64_t done = 0;
  for (const auto& [at, slice] : slices_in({offset, bytes.size()})) {
    const uint64_t start = at - offset;
    if (!all_zero(bytes.substr(done, start - done))) return false;
    if (bytes.substr(start, slice.bytes.size()) != slice.bytes) return false;
    done = start + slice.bytes.size();
  }
  return all_zero(bytes.substr(done));
}

std::vector<ByteRange> Content::data_ranges() const {
  std::vector<ByteRange> ranges;
  for (const auto& [at, slice] : slices_) {
    if (ranges.empty() || ranges.back().end() != at) ranges.push_back({at, 0});
    ranges.back().length += slice.bytes.size();
  }
  return ranges;
}

uint64_t Content::data_bytes() const {
  uint64_t total = 0;
  for (const auto& [at, slice] : slices_) total += slice.bytes.size();
  return total;
}

Content::Slices Content::slices_in(ByteRange range) const {
  Slices found;
  auto it = slices_.upper_bound(range.offset);
  if (it != slices_.begin()) --it;
  for (; it != slices_.end() && it->first < range.end(); ++it) {
    const auto& [at, slice] = *it;
    const uint64_t first = std::max(at, range.offset);
    const uint64_t end = std::min(at + slice.bytes.size(), range.end());
    if (first < end) found[first] = {slice.payload, slice.bytes.substr(first - at, end - first)};
  }
  return found;
}

void Content::cut_at(uint64_t offset) {
  const auto after = slices_.lower_bound(offset);
  if (after == slices_.begin()) return;
  auto& [at, slice] = *std::prev(after);
  if (at + slice.bytes.size() <= offset) return;
  slices_[offset] = {slice.payload, slice.bytes.substr(offset - at)};
  slice.bytes = slice.bytes.substr(0, offset - at);
}

}  // namespace tandem::model

#include "kv/empty_ranges.h"

#include <algorithm>

namespace tandem::kv {
namespace {

constexpr size_t kMaxRanges = 256;

}  // namespace

void EmptyRanges::add(std::string first, std::string end) {
  auto next = ranges_.upper_bound(first);
  if (next != ranges_.begin() && std::prev(next)->second.end >= first) first = (--next)->first;
  for (; next != ranges_.end() && next->first <= end; next = ranges_.erase(next)) {
    end = std::max(end, next->second.end);
  }
  ranges_.emplace(std::move(first), Range{std::move(end), ++ticks_});
  if (ranges_.size() > kMaxRanges) {
    ranges_.erase(
        std::ranges::min_element(ranges_, {}, [](const auto& range) { return range.second.used; }));
  }
}

void EmptyRanges::put(std::string_view key) {
  const auto range = containing(key);
  if (range == ranges_.end()) return;
  if (range->first == key) {
    ranges_.erase(range);
  } else {
    range->second.end = key;
  }
}

std::string_view EmptyRanges::skip(std::string_view key) {
  const auto range = containing(key);
  if (range == ranges_.end()) return key;
  range->second.used = ++ticks_;
  return range->second.end;
}

EmptyRanges::Ranges::iterator EmptyRanges::containing(std::string_view key) {
  auto range = ranges_.upper_bound(key);
  if (range == ranges_.begin() || (--range)->second.end <= key) return ranges_.end();
  return range;
}

}  // namespace tandem::kv

#pragma once

#include <map>
#include <string>
#include <string_view>

namespace tandem::kv {

// Key ranges known to hold nothing but tombstones, so that a scan need not step over the same
// ones again. It forgets the least recently used. Not thread-safe.
class EmptyRanges {
 public:
  void add(std::string first, std::string end);
  // Must be told of every key that comes into being.
  void put(std::string_view key);
  // The first key from `key` on that may exist.
  std::string_view skip(std::string_view key);
  bool empty() const { return ranges_.empty(); }

 private:
  struct Range {
    std::string end;
    uint64_t used;
  };
  using Ranges = std::map<std::string, Range, std::less<>>;

  Ranges::iterator containing(std::string_view key);

  Ranges ranges_;  // By first key. They neither overlap nor touch.
  uint64_t ticks_ = 0;
};

}  // namespace tandem::kv

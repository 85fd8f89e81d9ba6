#pragma once

#include <compare>
#include <cstdint>
#include <vector>

namespace tandem {

// A point on some axis: it can be moved by a distance, but not mixed up with other axes.
template <typename Axis>
struct Point {
  uint64_t value = 0;

  auto operator<=>(const Point&) const = default;
  Point operator+(uint64_t distance) const { return {value + distance}; }
  Point operator-(uint64_t distance) const { return {value - distance}; }
  uint64_t operator-(Point earlier) const { return value - earlier.value; }
};

using Address = Point<struct VolumeAxis>;   // A block of a volume.
using LogPosition = Point<struct LogAxis>;  // A byte of the log's endless stream.
using Sequence = uint64_t;                  // An epoch's number; the first is 1.
using Round = uint64_t;                     // Counts an array's parity commits since mount.

struct Extent {
  Address start;
  uint64_t count = 0;

  Address end() const { return start + count; }
  bool operator==(const Extent&) const = default;
};
using Extents = std::vector<Extent>;

// Lengthens the last extent where it can.
inline void append(Extents& extents, Extent extent) {
  if (!extents.empty() && extents.back().end() == extent.start) {
    extents.back().count += extent.count;
  } else {
    extents.push_back(extent);
  }
}

inline uint64_t count_blocks(const Extents& extents) {
  uint64_t blocks = 0;
  for (const Extent& extent : extents) blocks += extent.count;
  return blocks;
}

// Bytes of an object.
struct ByteRange {
  uint64_t offset = 0;
  uint64_t length = 0;

  constexpr uint64_t end() const { return offset + length; }
  bool operator==(const ByteRange&) const = default;
};

// Of length 0 if they do not meet.
constexpr ByteRange intersect(ByteRange a, ByteRange b) {
  const uint64_t offset = a.offset > b.offset ? a.offset : b.offset;
  const uint64_t a_end = a.offset + a.length;
  const uint64_t b_end = b.offset + b.length;
  const uint64_t end = a_end < b_end ? a_end : b_end;
  return {offset, end > offset ? end - offset : 0};
}

}  // namespace tandem

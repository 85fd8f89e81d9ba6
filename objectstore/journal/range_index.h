#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <span>
#include <vector>

#include "objectstore/addresses.h"

namespace tandem {

// Bytes of an object whose newest content is in the log, from `position` on.
struct JournalEntry {
  ByteRange range;
  LogPosition position;

  JournalEntry clipped(ByteRange to) const {
    const ByteRange common = intersect(range, to);
    return {common, position + (common.offset - range.offset)};
  }
  bool operator==(const JournalEntry&) const = default;
};
using JournalEntries = boost::container::small_vector<JournalEntry, 4>;

// Maps ranges of one region to the log, in two levels of packed entries as in URSA.
//
// Changes go to a small recent level, where they hide what they overlap in the large one. The
// two are merged when the recent level is full. Both are sorted arrays without overlaps; URSA's
// tree for the first costs an allocation for each insertion. Not thread-safe.
class RangeIndex {
 public:
  static constexpr uint64_t kMaxOffset = uint64_t{1} << 22;  // No range ends beyond it.
  static constexpr uint64_t kMaxPosition = (uint64_t{1} << 56) - 2;

  void insert(const JournalEntry& entry);
  void erase(ByteRange range);
  // Appends the entries within `range`, clipped to it, in ascending order.
  void query(ByteRange range, JournalEntries& out) const;

  // Leaves all entries in the large level, joined where they continue each other.
  void merge();
  // Exact after merge().
  size_t size() const { return merged_.size() + recent_.size(); }
  size_t memory_bytes() const { return (merged_.capacity() + recent_.capacity()) * sizeof(Packed); }

 private:
  // 22 bits of offset, 18 of length and 56 of position.
  class Packed {
   public:
    static constexpr uint32_t kMaxLength = (1U << 18) - 1;
    static constexpr uint64_t kErased = kMaxPosition + 1;

    Packed() = default;
    Packed(uint32_t offset, uint32_t length, uint64_t position)
        : high_(offset << 10 | length >> 8),
          middle_(length << 24 | static_cast<uint32_t>(position >> 32)),
          low_(static_cast<uint32_t>(position)) {}

    uint32_t offset() const { return high_ >> 10; }
    uint32_t length() const { return (high_ & 0x3ff) << 8 | middle_ >> 24; }
    uint32_t end() const { return offset() + length(); }
    uint64_t position() const { return uint64_t{middle_ & 0xffffff} << 32 | low_; }
    bool erased() const { return position() == kErased; }
    // The part within [from, to), which must not be empty.
    Packed part(uint32_t from, uint32_t to) const;

   private:
    uint32_t high_;
    uint32_t middle_;
    uint32_t low_;
  };
  using Level = std::vector<Packed>;

  static const Packed* first_ending_after(std::span<const Packed> level, uint32_t offset);
  void put(ByteRange range, uint64_t position);
  void put_recent(Packed entry);
  template <typename Emit>
  void overlay(uint32_t from, uint32_t to, Emit emit) const;

  Level recent_;
  Level merged_;
};

}  // namespace tandem

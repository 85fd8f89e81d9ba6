#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kv/base/codec.h"
#include "objectstore/journal/packed_regions.h"

namespace tandem {

// Objects are indexed, placed on an HDD and replayed in regions of this size.
inline constexpr uint64_t kRegionBytes = RangeIndex::kMaxOffset;

// A position from here on is an offset into the payload of a record that is not in the log yet.
inline constexpr LogPosition kUnplaced{uint64_t{1} << 55};

// What one record changes in one region. Offsets count from the region's start.
struct JournalEdit {
  struct Change {
    ByteRange range;
    std::optional<LogPosition> position;  // None: the range leaves the journal.
  };

  keys::Part region;
  std::string owner;  // The object's key, if the region is new or the object was renamed.
  std::vector<Change> changes;
  bool short_lived = false;  // The object has that hint.
  bool uncached = false;     // Its writer does not want it cached.
  // It is not in the log, since a sweep can do without it.
  uint32_t zone = RegionSummary::kUnknownZone;

  void encode(Encoder& out) const;
  static JournalEdit decode(Decoder& in);
};

}  // namespace tandem

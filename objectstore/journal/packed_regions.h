#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "objectstore/base/keys.h"
#include "objectstore/journal/range_index.h"

namespace tandem {

// What a sweep needs to know of a region that has journal data.
struct RegionSummary {
  static constexpr uint32_t kUnknownZone = UINT32_MAX;
  // The region has too few blocks for a home, so its new ones go wherever there is room.
  static constexpr uint32_t kAnyZone = kUnknownZone - 1;

  keys::Part region;
  LogPosition oldest;            // None of its entries is older.
  uint32_t zone = kUnknownZone;  // About where its blocks are on the volume.
  bool short_lived = false;
  bool uncached = false;

  bool operator==(const RegionSummary&) const = default;
};

// The index of regions that have few entries, in sorted pages of varints. A region with one entry
// takes some 20 bytes. Not thread-safe.
class PackedRegions {
 public:
  struct Unpacked {
    RegionSummary summary;
    JournalEntries entries;  // Ascending, in offsets from the region's start.
  };
  using Visit = std::function<void(const RegionSummary&)>;

  // The region must not be here yet.
  void insert(const Unpacked& region);
  std::optional<Unpacked> find(keys::Part region) const;
  std::optional<Unpacked> take(keys::Part region);
  // The numbers of an object's regions in [first, end), ascending.
  std::vector<uint32_t> regions_of(keys::Inode inode, uint32_t first, uint32_t end) const;
  // Visits the regions from `first` on that are older than `position`, to the end of one page.
  // Returns where to go on.
  std::optional<keys::Part> visit_page(keys::Part first, LogPosition position,
                                       const Visit& visit) const;

  std::optional<LogPosition> oldest() const;
  uint64_t size() const { return size_; }
  uint64_t memory_bytes() const { return memory_bytes_; }

 private:
  struct Page {
    std::string bytes;
    LogPosition oldest;
  };
  // No region of a page comes before its key. The first page has the lowest key there is.
  using Pages = std::map<keys::Part, Page>;

  Pages::const_iterator page_of(keys::Part region) const;
  void set_page(keys::Part key, std::string_view bytes, LogPosition oldest);
  void erase_page(Pages::const_iterator page);
  void split(Pages::const_iterator page);
  void join_with_next(Pages::const_iterator page);

  Pages pages_;
  // Replay asks for each region several times in a row, and a page is searched from its start.
  mutable std::optional<Unpacked> last_found_;
  std::set<std::pair<LogPosition, keys::Part>> by_age_;  // Of the pages.
  uint64_t size_ = 0;
  uint64_t memory_bytes_ = 0;
};

}  // namespace tandem

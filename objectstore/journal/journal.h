#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "objectstore/base/keys.h"
#include "objectstore/base/saved_state.h"
#include "objectstore/journal/range_index.h"

namespace tandem {

// Writes up to this size are acknowledged from the journal.
inline constexpr uint64_t kMaxJournalWrite = 64 * kKiB;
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

  void encode(Encoder& out) const;
  static JournalEdit decode(Decoder& in);
};

// Which object data is in the log and not yet at home. It lives in memory, and each checkpoint
// stores the regions that changed. Thread-safe.
class Journal final : public SavedState {
 public:
  struct Candidate {
    keys::Part region;
    std::string owner;
  };

  enum class ShortLived { include, skip };

  void load(kv::Database& database) override;
  // `payload` is where the record's payload was placed.
  void apply(const JournalEdit& edit, LogPosition payload);
  void save(kv::Batch& batch) override;

  // In object offsets: ascending, and clipped to the range.
  JournalEntries entries(keys::Inode inode, ByteRange range) const;
  // Empty if the region has nothing in the journal.
  std::string owner_of(keys::Part region) const;
  bool is_uncached(keys::Part region) const;
  std::vector<uint32_t> regions_of(keys::Inode inode) const;

  // No entry is older. It may lag behind overwrites until their region is replayed.
  std::optional<LogPosition> oldest() const;
  // The regions that hold the log back before `position`, oldest first.
  std::vector<Candidate> older_than(LogPosition position, size_t limit,
                                    ShortLived short_lived = ShortLived::include) const;
  size_t count_older_than(LogPosition position) const;

  uint64_t regions() const { return region_count_; }
  uint64_t memory_bytes() const { return memory_bytes_; }

  // A stored region is an edit that makes it from nothing.
  static JournalEdit decode_region(std::string_view bytes);

 private:
  struct Region {
    std::string owner;
    RangeIndex index;
    LogPosition oldest = kUnplaced;
    bool short_lived = false;
    bool uncached = false;
    bool changed = false;  // It is in changed_, which costs more to ask.

    uint64_t memory_bytes() const;
  };

  mutable std::mutex mutex_;
  std::map<keys::Part, Region> regions_;  // Guarded by mutex_, as are the next two.
  std::set<std::pair<LogPosition, keys::Part>> by_age_;
  std::set<keys::Part> changed_;
  std::atomic<uint64_t> region_count_ = 0;
  std::atomic<uint64_t> memory_bytes_ = 0;
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <set>

#include "kv/base/units.h"
#include "objectstore/base/saved_state.h"
#include "objectstore/journal/journal_edit.h"

namespace tandem {

// Writes up to this size are acknowledged from the journal on any HDD.
inline constexpr uint64_t kMaxJournalWrite = 64 * kKiB;

// Which object data is in the log and not yet at home. It lives in memory, and each checkpoint
// stores the regions that changed. Thread-safe.
//
// A region that has lately changed, or has many entries, is *loose*: quick to change, but some 340
// bytes. Once a checkpoint has stored it, it can be *packed*, and its owner is then in RocksDB
// only.
class Journal final : public SavedState {
 public:
  using Candidate = RegionSummary;
  enum class ShortLived { include, skip };

  // Regions are packed while the loose ones take more than this.
  explicit Journal(uint64_t loose_bytes = UINT64_MAX) : max_loose_bytes_(loose_bytes) {}

  void set_loose_bytes(uint64_t bytes) { max_loose_bytes_ = bytes; }

  void load(kv::Database& database) override;
  // `payload` is where the record's payload was placed.
  void apply(const JournalEdit& edit, LogPosition payload);
  void save(kv::Batch& batch) override;
  void stored() override;
  uint64_t unsaved_bytes() const override;

  // In object offsets: ascending, and clipped to the range.
  JournalEntries entries(keys::Inode inode, ByteRange range) const;
  std::optional<RegionSummary> find(keys::Part region) const;
  // The object's key, which may take a read. Empty if the region has nothing in the journal.
  std::string owner_of(keys::Part region) const;
  // Whether an edit of the region can leave this owner out.
  bool knows_owner(keys::Part region, std::string_view key) const;
  std::vector<uint32_t> regions_of(keys::Inode inode) const;

  // No entry is older. It may lag behind overwrites until their region is replayed.
  std::optional<LogPosition> oldest() const;
  // The oldest of the regions that hold the log back before `position`, in no order. Writers go on
  // meanwhile, and a region that they change may be missed.
  std::vector<Candidate> older_than(LogPosition position, size_t limit,
                                    ShortLived short_lived = ShortLived::include) const;

  uint64_t regions() const { return region_count_; }
  uint64_t packed_regions() const { return packed_count_; }
  uint64_t memory_bytes() const { return memory_bytes_; }

  // A stored region is an edit that makes it from nothing.
  static std::string encode_region(const JournalEdit& edit);
  static JournalEdit decode_region(std::string_view bytes);

 private:
  struct Loose {
    RegionSummary summary{.oldest = kUnplaced};
    std::string owner;  // It is empty if the region was packed, until an edit names it again.
    RangeIndex index;
    bool changed = false;  // It is in changed_, which costs more to ask.

    uint64_t memory_bytes() const;
  };
  using LooseRegions = std::map<keys::Part, Loose>;

  LooseRegions::iterator loosen(keys::Part part);
  LooseRegions::iterator edit_locked(const JournalEdit& edit, LogPosition payload);
  void pack_if_due(LooseRegions::iterator found);
  void erase(LooseRegions::iterator found);
  void publish_sizes();
  std::vector<uint32_t> regions_locked(keys::Inode inode, uint32_t first, uint32_t end) const;
  std::string stored_owner(keys::Part region) const;

  std::atomic<uint64_t> max_loose_bytes_;
  const kv::Database* database_ = nullptr;

  mutable std::mutex mutex_;  // Guards the next five.
  LooseRegions loose_;
  uint64_t loose_bytes_ = 0;
  std::set<std::pair<LogPosition, keys::Part>> by_age_;  // Of the loose regions.
  std::vector<keys::Part> changed_;  // One that has left the journal may be here again.
  PackedRegions packed_;

  std::atomic<uint64_t> region_count_ = 0;
  std::atomic<uint64_t> packed_count_ = 0;
  std::atomic<uint64_t> changed_count_ = 0;
  std::atomic<uint64_t> memory_bytes_ = 0;
};

}  // namespace tandem

#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "objectstore/base/bitmap.h"
#include "objectstore/space/allocator.h"
#include "objectstore/space/freed_zones.h"

namespace tandem {

// A volume is divided into zones of this many blocks.
inline constexpr uint64_t kZoneBlocks = 1024;

// A volume's free blocks, at one bit each however fragmented they are.
//
// Loose blocks fill one empty zone after another, and after those the gaps of the emptiest ones.
// That keeps writes sequential and leaves the holes of a sparse home alone. Thread-safe.
class ZoneAllocator final : public Allocator {
 public:
  // On an HDD, a few zones of each *neighbourhood* are kept for allocate_near() while others are
  // empty.
  explicit ZoneAllocator(uint64_t blocks, bool keeps_near_zones = false);

  bool allocate(uint64_t count, uint64_t keep, Extents& out) override;
  bool allocate_near(Address near, uint64_t count, uint64_t keep, Extents& out) override;
  bool claim(Extent extent, uint64_t keep) override;
  uint64_t mark(Extent extent, bool used) override;
  void mark_used(Address first, const Bitmap& page) override;
  std::optional<Extents> take_freed(uint64_t most) override;
  void put_back(const Extents& extents) override;
  uint64_t blocks() const override { return blocks_; }
  uint64_t free_blocks() const override { return free_blocks_; }
  uint64_t memory_bytes() const override { return blocks_ / 8; }

  // A free run of up to a zone, which loose blocks will avoid for now. Nothing is taken.
  std::optional<Address> find_home(uint64_t count);
  // A free run in the zone of `near`, at or after that if it can be. Nothing is taken.
  std::optional<Address> find_gap(Address near, uint64_t count) const;
  bool is_used(Address address) const;
  // The blocks of the extent up to its last used one.
  uint64_t used_length(Extent extent) const;
  uint64_t zones() const { return zone_free_.size(); }
  uint64_t empty_zones() const { return empty_zones_; }
  // Whether most free blocks are in empty zones, so that more holes can be afforded.
  bool has_zones_to_spare() const { return 2 * empty_zones_ * kZoneBlocks > free_blocks_; }

 private:
  static constexpr uint64_t kGradeBlocks = kZoneBlocks / 8;

  void allocate_loose(uint64_t count, Extents& out);
  std::optional<uint64_t> empty_zone_near(uint64_t neighbourhood) const;
  bool is_kept(uint64_t zone) const;
  void count_change(uint64_t zone, uint64_t blocks, bool used);
  uint64_t assign(uint64_t first, uint64_t end, bool used);
  uint64_t room_to_ask_for() const;
  uint64_t next_zone_with(uint64_t free_blocks);
  void open_zone(uint64_t zone);

  const uint64_t blocks_;
  const bool keeps_near_zones_;
  mutable std::mutex mutex_;
  Bitmap used_;  // Guarded by mutex_, as are the next eight.
  std::vector<uint16_t> zone_free_;
  // How many zones there are with each whole number of kGradeBlocks free.
  std::array<uint64_t, kZoneBlocks / kGradeBlocks + 1> zones_of_grade_{};
  FreedZones freed_;
  std::vector<uint64_t> near_cursors_;  // The next block for each neighbourhood.
  uint64_t empty_kept_zones_ = 0;
  uint64_t next_zone_ = 0;
  uint64_t cursor_ = 0;  // Loose blocks come from [cursor_, limit_).
  uint64_t limit_ = 0;
  std::atomic<uint64_t> free_blocks_;
  std::atomic<uint64_t> empty_zones_;
};

}  // namespace tandem

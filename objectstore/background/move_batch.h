#pragma once

#include <list>

#include "objectstore/background/put_off_regions.h"
#include "objectstore/background/region_move.h"
#include "objectstore/base/held_locks.h"

namespace tandem {

// Region moves that go to the disk together, and so keep its queue full. Large writes and removals
// of their objects wait meanwhile. The caller holds the replayer's lock.
class MoveBatch {
 public:
  // They must outlive the batch.
  struct Parts {
    const RegionMove::Parts& moves;
    LockTable& home_locks;
    HomeWriter& writer;
    PutOffRegions& put_off;
    const Budget& budget;
    Clock& clock;
    Health& health;
  };

  MoveBatch(const Parts& parts, size_t max_regions);

  bool has_room() const;
  // Does nothing if it has that region already.
  void add(RegionMove::Order order);
  // A region that meets an I/O error is put off, and leaves the batch.
  void carry_out(const ReadAhead& ahead, IfUnreadable unreadable);

  uint64_t memory_bytes() const { return bytes_; }
  const std::list<RegionMove>& moves() const { return moves_; }

 private:
  bool puts_off(const RegionMove& move, const DataRead& read, IfUnreadable unreadable);

  const Parts& parts_;
  const Draft::Parts& drafts_;
  const size_t max_regions_;
  uint64_t borrow_blocks_;
  uint64_t bytes_ = 0;
  size_t extents_ = 0;
  HeldLocks home_locks_;
  std::set<keys::Part> regions_;
  std::list<RegionMove> moves_;
};

// How many regions fit in a batch of some duration, going by the batches so far.
class BatchSizer {
 public:
  explicit BatchSizer(Clock::Duration batch_time) : batch_time_(batch_time) {}

  size_t regions() const { return std::clamp<size_t>(batch_time_ / region_time_, 4, kMaxRegions); }
  Clock::Duration region_time() const { return region_time_; }

  void note(size_t regions, Clock::Duration time) {
    if (regions == 0) return;
    const Clock::Duration each = time / static_cast<int64_t>(regions);
    region_time_ = std::max<Clock::Duration>((3 * region_time_ + each) / 4, kMinRegionTime);
  }

 private:
  static constexpr size_t kMaxRegions = 256;
  static constexpr std::chrono::microseconds kMinRegionTime{10};

  const Clock::Duration batch_time_;
  Clock::Duration region_time_ = std::chrono::milliseconds(20);
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "objectstore/addresses.h"
#include "objectstore/space/bitmap.h"

namespace tandem {

// A volume is divided into zones of this many blocks.
inline constexpr uint64_t kZoneBlocks = 1024;

// Which blocks of a volume may be handed out, at one bit each however fragmented they are.
//
// Loose blocks fill one empty zone after another, and gaps are searched only when no zone is
// empty. That keeps writes sequential and leaves the holes of a sparse home alone. Thread-safe.
class Allocator {
 public:
  explicit Allocator(uint64_t blocks);

  // Appends `count` blocks to `out`, unless fewer than `keep` would stay free.
  bool allocate(uint64_t count, uint64_t keep, Extents& out);
  // Takes exactly these blocks if all are free, under the same condition.
  bool claim(Extent extent, uint64_t keep);
  // A free run of up to a zone, which loose blocks will avoid for now. Nothing is taken.
  std::optional<Address> find_home(uint64_t count);

  void release(Extent extent);
  // For mounting. Returns how many of the blocks it changed.
  uint64_t mark(Extent extent, bool used);

  uint64_t blocks() const { return blocks_; }
  uint64_t free_blocks() const { return free_blocks_; }
  uint64_t zones() const { return zone_free_.size(); }
  uint64_t empty_zones() const { return empty_zones_; }

 private:
  uint64_t assign(uint64_t first, uint64_t end, bool used);
  uint64_t next_zone_with(uint64_t free_blocks);
  void open_zone(uint64_t zone);

  const uint64_t blocks_;
  std::mutex mutex_;
  Bitmap used_;  // Guarded by mutex_, as are the next four.
  std::vector<uint16_t> zone_free_;
  uint64_t next_zone_ = 0;
  uint64_t cursor_ = 0;  // Loose blocks come from [cursor_, limit_).
  uint64_t limit_ = 0;
  std::atomic<uint64_t> free_blocks_;
  std::atomic<uint64_t> empty_zones_;
};

}  // namespace tandem

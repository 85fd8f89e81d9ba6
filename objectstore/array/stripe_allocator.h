#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "objectstore/base/bitmap.h"
#include "objectstore/device/array_geometry.h"
#include "objectstore/space/allocator.h"
#include "objectstore/space/freed_zones.h"

namespace tandem {

// An array's free blocks. It fills one stripe after another. Thread-safe.
//
// Parity needs every chunk of its stripe, dead or not. So a free block can be written only in an
// *empty* stripe, or in an *open* one, whose live chunks are all in log stripes. A stripe stays
// *pinned* from its opening until the parity commit of that round is stored.
class StripeAllocator final : public Allocator {
 public:
  struct Reopening {
    uint64_t stripe;
    ec::Mask live;
  };

  explicit StripeAllocator(const ArrayGeometry& geometry);

  // Here `keep` counts only the blocks of empty stripes, since only those can take metadata.
  bool allocate(uint64_t count, uint64_t keep, Extents& out) override;
  bool claim(Extent extent, uint64_t keep) override;
  void give_back(Extent extent, Round round) override;
  uint64_t mark(Extent extent, bool used) override;
  std::optional<Extents> take_freed(uint64_t most) override;
  void put_back(const Extents& extents) override;
  uint64_t blocks() const override { return geometry_.blocks(); }
  uint64_t free_blocks() const override { return free_blocks_; }
  uint64_t memory_bytes() const override;
  Round round() const override { return round_; }

  // What allocate() could give now, and once all stripes are reopened.
  uint64_t ready_blocks(uint64_t keep) const { return spare_blocks_ + minus(empty_blocks(), keep); }
  uint64_t reachable_blocks(uint64_t keep) const override {
    return minus(free_blocks_, std::min(keep, empty_blocks()));
  }
  uint64_t empty_blocks() const { return empty_stripes_ * geometry_.data_chunks; }

  // Metadata has stripes of its own, which are never opened: recovery needs it to find the log.
  bool allocate_metadata(uint64_t count, Extents& out);
  uint64_t mark_metadata(Extent extent);
  uint64_t metadata_blocks() const { return metadata_stripes_ * geometry_.data_chunks; }

  // Pins some of the stripes with the most dead chunks, as many as have `blocks` of them.
  std::vector<Reopening> choose(Round round, uint64_t blocks, size_t max_stripes);
  // Their live chunks are in log stripes that have settled.
  void open(Round round, std::span<const Reopening> stripes);
  // For recovery, with a stripe that has a chunk in a log stripe.
  void pin(uint64_t stripe);

  // Ends the round, and returns it. No block of its stripes is handed out any more.
  Round cut();
  void unpin_cut();
  bool in_use(uint64_t stripe) const;
  // Appends those of the zone.
  void stripes_in_use(uint64_t zone, std::vector<uint64_t>& out) const;

 private:
  using Lock = std::lock_guard<std::mutex>;

  ec::Mask live_of(uint64_t stripe) const;
  uint32_t dead_in(uint64_t stripe) const;
  void account(uint64_t stripe, int sign);
  template <typename Change>
  void change(uint64_t stripe, Change apply);
  uint64_t assign(Extent extent, bool used, bool metadata = false);
  uint64_t fill_empty(Extent extent);
  void pin_locked(uint64_t stripe);
  uint64_t next_empty();
  uint32_t worthwhile_dead() const;

  const ArrayGeometry& geometry_;
  std::atomic<Round> round_ = 0;
  std::atomic<uint64_t> free_blocks_;
  std::atomic<uint64_t> spare_blocks_ = 0;
  std::atomic<uint64_t> empty_stripes_;
  std::atomic<uint64_t> metadata_stripes_ = 0;

  mutable std::mutex mutex_;  // Guards all below, and changes of those above.
  Bitmap live_;
  Bitmap pinned_;
  Bitmap metadata_;
  // These count only stripes that are neither pinned nor for metadata.
  std::vector<uint16_t> empty_in_zone_;
  std::vector<uint16_t> reopenable_in_zone_;
  std::vector<uint64_t> by_dead_chunks_;
  FreedZones freed_;
  std::vector<uint64_t> open_;
  std::vector<uint64_t> cut_;
  std::deque<Extent> spare_;  // Free blocks of open stripes.
  uint64_t empty_cursor_ = 0;
  uint64_t reopen_cursor_ = 0;
};

}  // namespace tandem

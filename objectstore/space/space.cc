#include "objectstore/space/space.h"

#include <algorithm>

namespace tandem {

// A compaction holds its input and its output at once.
uint64_t Space::compaction_blocks() const {
  return std::min(files_.bytes(), 2 * kGiB) / kBlockBytes;
}

uint64_t Space::base_reserve_blocks() const {
  return std::clamp(allocator_.blocks() / 32, 2 * kMiB / kBlockBytes, kGiB / kBlockBytes);
}

uint64_t Space::reserve_blocks() const {
  return base_reserve_blocks() + 2 * minus(compaction_blocks(), storage_.free_own_blocks());
}

uint64_t Space::floor_blocks() const { return ledger_.promised_blocks() + reserve_blocks() / 2; }

int64_t Space::spare_blocks() const {
  return static_cast<int64_t>(allocator_.free_blocks() + unsettled_blocks_ -
                              ledger_.promised_blocks() - reserve_blocks());
}

uint64_t Space::blocks_for_metadata(uint64_t freed_blocks) const {
  return allocator_.free_blocks() + freed_blocks + unsettled_blocks_ + storage_.free_own_blocks();
}

bool Space::has_room_for_metadata(uint64_t freed_blocks, uint64_t buffered_bytes) const {
  return blocks_for_metadata(freed_blocks) >=
         ledger_.promised_blocks() + least_for_metadata() + 2 * buffered_bytes / kBlockBytes;
}

void Space::free_after(Sequence sequence, Extents extents) {
  if (extents.empty()) return;
  const std::lock_guard lock(mutex_);
  unsettled_blocks_ += count_blocks(extents);
  unsettled_.emplace_back(sequence, std::move(extents));
}

void Space::settle(Sequence sequence) {
  const std::lock_guard lock(mutex_);
  settled_ = std::max(settled_, sequence);
  if (!held_) release_settled();
}

Space::Hold::Hold(Space& space) : space_(space) {
  const std::lock_guard lock(space_.mutex_);
  TANDEM_ASSERT(!space_.held_);
  space_.held_ = true;
}

Space::Hold::~Hold() {
  const std::lock_guard lock(space_.mutex_);
  space_.held_ = false;
  space_.release_settled();
}

void Space::release_settled() {
  for (; !unsettled_.empty() && unsettled_.front().first <= settled_; unsettled_.pop_front()) {
    for (const Extent& extent : unsettled_.front().second) {
      allocator_.release(extent);
      unsettled_blocks_ -= extent.count;
    }
  }
}

}  // namespace tandem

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
  if (stripes_) return floor_blocks() + base_reserve_blocks() / 2;
  return base_reserve_blocks() + 2 * minus(compaction_blocks(), storage_.free_own_blocks());
}

uint64_t Space::floor_blocks() const {
  if (!stripes_) return ledger_.promised_blocks() + reserve_blocks() / 2;
  return 2 * least_for_metadata() +
         minus(allocator_.blocks() / kDataPerMetadata, stripes_->metadata_blocks());
}

int64_t Space::spare_blocks() const {
  const auto spare = static_cast<int64_t>(allocator_.free_blocks() + unsettled_blocks_ -
                                          ledger_.promised_blocks() - reserve_blocks());
  if (!stripes_) return spare;
  // So that Ceph sees it coming if the metadata runs out first.
  const auto room = static_cast<int64_t>(stripes_->empty_blocks() - least_for_metadata());
  return std::min(spare, room * static_cast<int64_t>(kDataPerMetadata));
}

bool Space::has_room_for_metadata(uint64_t freed_blocks, uint64_t buffered_bytes) const {
  const uint64_t free = stripes_ ? stripes_->empty_blocks()
                                 : allocator_.free_blocks() + freed_blocks + unsettled_blocks_ +
                                       storage_.free_own_blocks();
  return free >=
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

#include "objectstore/cache/dirty_units.h"

#include "objectstore/device/label.h"

namespace tandem {

DirtyUnits::DirtyUnits(Device& device, uint64_t first_byte, uint64_t salt, uint64_t units,
                       std::optional<double> share, Counters& counters)
    : place_(place_at(first_byte)),
      units_(units),
      counters_(counters),
      record_(device, place_, static_cast<uint32_t>(salt)) {
  restart(share);
}

void DirtyUnits::restart(std::optional<double> share) {
  tracking_ = share.has_value();
  tree_.emplace(units_, share.value_or(1));
  needed_image_ = 0;
  // A tree that is a single leaf, and dirty for good.
  if (!tracking_) tree_->set(0);
  // Every restart loses the tree's shape, and merging is much quicker than splitting.
  if (tracking_) tree_->split_all();
}

TwinRecord::Place DirtyUnits::place_at(uint64_t first_byte) {
  constexpr uint64_t kSlotBytes = kCacheHeadBytes / 2;
  return {
      "TandemStore dirt", "cache's bit-tree", {first_byte, first_byte + kSlotBytes}, kSlotBytes};
}

std::vector<bool> DirtyUnits::load(const Health& health) {
  std::vector<bool> dirty(units_);
  try {
    const std::optional<std::string> image = record_.load();
    if (!image) throw Error(EIO, "the cache has no bit-tree");
    for (const kv::BitTree::Range& range : kv::BitTree::decode(*image, units_)) {
      std::fill_n(dirty.begin() + static_cast<ptrdiff_t>(range.first), range.count, true);
    }
  } catch (const Error& error) {
    if (error.code() != EIO) throw;
    health.report(Severity::info, "{}; all cached blocks count as dirty", error.what());
    dirty.assign(units_, true);
  }
  return dirty;
}

void DirtyUnits::mark(uint64_t unit) {
  if (tracking_) needed_image_ = std::max(needed_image_, tree_->set(unit));
}

void DirtyUnits::make_durable() {
  if (needed_image_ > tree_->images()) store(tree_->make_image());
  if (tracking_) tree_->adjust_soon();
}

void DirtyUnits::refresh() {
  if (tree_->images() == 0 || (tracking_ && tree_->image_is_stale()))
    store(tree_->make_spare_image());
}

void DirtyUnits::store(const std::string& image) {
  record_.store(image);
  ++counters_.cache_tree_writes;
}

}  // namespace tandem

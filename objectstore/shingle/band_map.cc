#include "objectstore/shingle/band_map.h"

#include <algorithm>
#include <utility>

namespace tandem {

BandMap::BandMap(ZoneAllocator& given_blocks, uint64_t given_band_blocks)
    : blocks(given_blocks),
      band_blocks(given_band_blocks),
      blocks_(given_blocks),
      bands_(blocks.blocks() / band_blocks) {
  TANDEM_ASSERT(blocks.blocks() % band_blocks == 0);
  for (uint64_t band = 0; band < bands(); ++band) empty_.insert(empty_.end(), band);
}

void BandMap::resume(const std::function<std::optional<uint64_t>(uint64_t)>& fill_of) {
  const std::lock_guard lock(mutex_);
  std::vector<Open> partial;
  for (uint64_t band = 0; band < bands(); ++band) {
    const std::optional<uint64_t> fill = fill_of(band);
    if (bands_[band].used == 0 || fill == band_blocks) continue;
    const uint64_t used_length = blocks_.used_length(extent_of(band));
    // Beyond the last used block, a power cut may have left a part of a write.
    if (fill.value_or(used_length) < used_length) continue;
    partial.push_back({band, band_blocks - fill.value_or(used_length)});
  }
  std::ranges::stable_sort(partial, std::greater{}, &Open::room);
  // A cleaning that was interrupted may need all the room that it had.
  for (size_t i = 0; i < std::min(partial.size(), kStreams) && partial[i].room > 0; ++i) {
    open_[kStreams - 1 - i] = partial[i];
    bands_[partial[i].band].taken = true;
    bands_[partial[i].band].written = band_blocks - partial[i].room;
  }
}

bool BandMap::allocate(Stream stream, uint64_t count, uint64_t keep, Extents& out) {
  const std::lock_guard lock(mutex_);
  if (blocks_.free_blocks() < count + keep || writable_locked(stream) < count) return false;
  for (Open& open = open_of(stream); count > 0;) {
    if (open.room == 0) {
      const bool has_next = stream == Stream::replay;
      open = {
          has_next ? std::exchange(next_of_replay_, std::nullopt).value() : take_empty(open.band),
          band_blocks};
    }
    const Extent extent{extent_of(open.band).end() - open.room, std::min(count, open.room)};
    open.room -= extent.count;
    bands_[open.band].taken = open.room > 0;
    const uint64_t marked = mark_locked(extent, true);
    TANDEM_ASSERT(marked == extent.count);
    append(out, extent);
    count -= extent.count;
  }
  return true;
}

uint64_t BandMap::take_empty(uint64_t near) {
  TANDEM_ASSERT(!empty_.empty());
  const auto found = empty_.lower_bound(near);
  const uint64_t band = empty_.extract(found == empty_.end() ? empty_.begin() : found).value();
  bands_[band] = {.taken = true};
  return band;
}

bool BandMap::claim(Extent extent, uint64_t keep) {
  const std::lock_guard lock(mutex_);
  if (!blocks_.claim(extent, keep)) return false;
  blocks_.mark(extent, false);
  mark_locked(extent, true);
  return true;
}

uint64_t BandMap::mark(Extent extent, bool used) {
  const std::lock_guard lock(mutex_);
  return mark_locked(extent, used);
}

void BandMap::mark_used(Address first, const Bitmap& page) {
  const std::lock_guard lock(mutex_);
  const uint64_t band = first.value / band_blocks;
  // On a real disk a page lies in one band, and an aged one has hundreds of extents.
  if (band >= bands() || first + 64 * page.words().size() > extent_of(band).end()) {
    return page.for_each_span(
        [&](uint64_t bit, uint64_t count) { mark_locked({first + bit, count}, true); });
  }
  const uint64_t before = blocks_.free_blocks();
  blocks_.mark_used(first, page);
  bands_[band].used += before - blocks_.free_blocks();
  update(band);
}

uint64_t BandMap::mark_locked(Extent extent, bool used) {
  uint64_t total = 0;
  for (Address start = extent.start; start < extent.end();) {
    const uint64_t band = start.value / band_blocks;
    const Address end = std::min(extent.end(), extent_of(band).end());
    const uint64_t changed = blocks_.mark({start, end - start}, used);
    bands_[band].used += used ? changed : -changed;
    update(band);
    total += changed;
    start = end;
  }
  return total;
}

void BandMap::update(uint64_t band) {
  if (bands_[band].used == 0 && !bands_[band].taken) {
    empty_.insert(band);
  } else {
    empty_.erase(band);
  }
}

bool BandMap::set_taken(uint64_t band, bool taken) {
  const std::lock_guard lock(mutex_);
  const bool changes = std::exchange(bands_[band].taken, taken) != taken;
  update(band);
  return changes;
}

uint64_t BandMap::writable_blocks(Stream stream) const {
  const std::lock_guard lock(mutex_);
  return writable_locked(stream);
}

uint64_t BandMap::writable_locked(Stream stream) const {
  const uint64_t bands = stream == Stream::replay     ? next_of_replay_.has_value()
                         : stream == Stream::cleaning ? empty_.size()
                                                      : minus(empty_.size(), kKeptForCleaning);
  return open_[static_cast<size_t>(stream)].room + bands * band_blocks;
}

bool BandMap::set_band_aside_for_replay() {
  const std::lock_guard lock(mutex_);
  if (!next_of_replay_ && empty_.size() > kKeptForCleaning) {
    next_of_replay_ = take_empty(open_of(Stream::replay).band);
  }
  return next_of_replay_.has_value();
}

uint64_t BandMap::empty_bands() const {
  const std::lock_guard lock(mutex_);
  return empty_.size();
}

uint64_t BandMap::used_blocks(uint64_t band) const {
  const std::lock_guard lock(mutex_);
  return bands_[band].used;
}

std::optional<uint64_t> BandMap::emptiest(const std::set<uint64_t>& except) const {
  const std::lock_guard lock(mutex_);
  std::optional<uint64_t> best;
  uint64_t least = band_blocks;
  for (uint64_t number = 0; number < bands(); ++number) {
    const Band& band = bands_[number];
    if (band.taken || band.used == 0 || band.used >= least || except.contains(number)) continue;
    best = number;
    least = band.used;
  }
  return best;
}

uint64_t BandMap::written(uint64_t band) const {
  const std::lock_guard lock(mutex_);
  return bands_[band].written;
}

void BandMap::set_written(uint64_t band, uint64_t count) {
  const std::lock_guard lock(mutex_);
  bands_[band].written = count;
}

}  // namespace tandem

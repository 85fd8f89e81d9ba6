#include "objectstore/space/zone_allocator.h"

#include <algorithm>
#include <utility>

#include "kv/base/error.h"

namespace tandem {

namespace {

// A seek across a neighbourhood takes hardly longer than one to the next track.
constexpr uint64_t kNeighbourhoodZones = 256;
// These are in its middle. They hold the strays that its homes have when cleaning is due.
constexpr uint64_t kKeptZones = 24;
constexpr uint64_t kFirstKeptZone = (kNeighbourhoodZones - kKeptZones) / 2;
constexpr uint64_t kMaxNearDistance = 2 * kNeighbourhoodZones;
// The search for a zone that is rarer than one in so many would hold up all writers.
constexpr uint64_t kRarestZone = 1024;

}  // namespace

ZoneAllocator::ZoneAllocator(uint64_t blocks, bool keeps_near_zones)
    : blocks_(blocks),
      keeps_near_zones_(keeps_near_zones && blocks / kZoneBlocks > kMaxNearDistance),
      used_(blocks),
      zone_free_(divide_up(blocks, kZoneBlocks), kZoneBlocks),
      freed_(zone_free_.size()),
      near_cursors_(divide_up(zone_free_.size(), kNeighbourhoodZones)),
      free_blocks_(blocks),
      empty_zones_(blocks / kZoneBlocks) {
  if (blocks % kZoneBlocks != 0) zone_free_.back() = blocks % kZoneBlocks;
  for (uint64_t zone = 0; zone < blocks / kZoneBlocks; ++zone) empty_kept_zones_ += is_kept(zone);
  for (const uint16_t free : zone_free_) ++zones_of_grade_[free / kGradeBlocks];
}

bool ZoneAllocator::is_kept(uint64_t zone) const {
  return keeps_near_zones_ && zone % kNeighbourhoodZones - kFirstKeptZone < kKeptZones;
}

bool ZoneAllocator::allocate(uint64_t count, uint64_t keep, Extents& out) {
  const std::lock_guard lock(mutex_);
  if (free_blocks_ < count + keep) return false;
  allocate_loose(count, out);
  return true;
}

void ZoneAllocator::allocate_loose(uint64_t count, Extents& out) {
  while (count > 0) {
    const uint64_t first = used_.find(cursor_, limit_, false);
    if (first == limit_) {
      open_zone(next_zone_with(room_to_ask_for()));
      continue;
    }
    cursor_ = used_.find(first, std::min(limit_, first + count), true);
    count -= assign(first, cursor_, true);
    append(out, {{first}, cursor_ - first});
  }
}

// The emptiest zones have the longest runs. Some zone is always as free as the average.
uint64_t ZoneAllocator::room_to_ask_for() const {
  if (empty_zones_ > 0) return kZoneBlocks;
  uint64_t grade = zones_of_grade_.size() - 1;
  for (uint64_t found = 0; grade > 0; --grade) {
    found += zones_of_grade_[grade];
    if (found > zones() / kRarestZone) break;
  }
  return std::max(grade * kGradeBlocks, divide_up(free_blocks_, zones()));
}

bool ZoneAllocator::allocate_near(Address near, uint64_t count, uint64_t keep, Extents& out) {
  const std::lock_guard lock(mutex_);
  if (free_blocks_ < count + keep) return false;
  const uint64_t neighbourhood =
      std::min<uint64_t>(near.value / kZoneBlocks / kNeighbourhoodZones, near_cursors_.size() - 1);
  uint64_t& cursor = near_cursors_[neighbourhood];
  while (count > 0) {
    // The zone may have been emptied since, and be somebody's home by now.
    if (cursor % kZoneBlocks == 0 || used_.test(cursor)) {
      const std::optional<uint64_t> zone = empty_zone_near(neighbourhood);
      if (!zone) break;
      cursor = *zone * kZoneBlocks;
    }
    const uint64_t limit = std::min(cursor + count, round_up(cursor + 1, kZoneBlocks));
    const uint64_t first = std::exchange(cursor, used_.find(cursor, limit, true));
    count -= assign(first, cursor, true);
    append(out, {{first}, cursor - first});
  }
  allocate_loose(count, out);
  return true;
}

std::optional<uint64_t> ZoneAllocator::empty_zone_near(uint64_t neighbourhood) const {
  const uint64_t middle = std::min(neighbourhood * kNeighbourhoodZones + kFirstKeptZone, zones());
  for (uint64_t distance = 0; distance < kMaxNearDistance; ++distance) {
    for (const uint64_t zone : {middle + distance, middle - distance - 1}) {
      if (zone < zones() && zone_free_[zone] == kZoneBlocks) return zone;
    }
  }
  return std::nullopt;
}

bool ZoneAllocator::claim(Extent extent, uint64_t keep) {
  const std::lock_guard lock(mutex_);
  const uint64_t first = extent.start.value;
  const uint64_t end = extent.end().value;
  if (first > end || end > blocks_ || free_blocks_ < extent.count + keep ||
      used_.find(first, end, true) != end) {
    return false;
  }
  assign(first, end, true);
  return true;
}

std::optional<Address> ZoneAllocator::find_home(uint64_t count) {
  TANDEM_ASSERT(count > 0 && count <= kZoneBlocks);
  const std::lock_guard lock(mutex_);
  if (cursor_ + count > limit_ || used_.find(cursor_, cursor_ + count, true) != cursor_ + count) {
    if (empty_zones_ == 0) return std::nullopt;
    const uint64_t zone = next_zone_with(kZoneBlocks);
    if (count > kZoneBlocks / 2) return Address{zone * kZoneBlocks};
    open_zone(zone);
  }
  cursor_ += count;
  return Address{cursor_ - count};
}

std::optional<Address> ZoneAllocator::find_gap(Address near, uint64_t count) const {
  if (near.value >= blocks_) return std::nullopt;
  const uint64_t start = round_down(near.value, kZoneBlocks);
  const uint64_t end = std::min(blocks_, start + kZoneBlocks);
  const std::lock_guard lock(mutex_);
  for (uint64_t first : {near.value, start}) {
    while ((first = used_.find(first, end, false)) + count <= end) {
      const uint64_t stop = used_.find(first, first + count, true);
      if (stop == first + count) return Address{first};
      first = stop;
    }
  }
  return std::nullopt;
}

bool ZoneAllocator::is_used(Address address) const {
  const std::lock_guard lock(mutex_);
  return used_.test(address.value);
}

uint64_t ZoneAllocator::used_length(Extent extent) const {
  const std::lock_guard lock(mutex_);
  uint64_t length = extent.count;
  while (length > 0 && !used_.test(extent.start.value + length - 1)) --length;
  return length;
}

uint64_t ZoneAllocator::mark(Extent extent, bool used) {
  check(extent);
  const std::lock_guard lock(mutex_);
  for (uint64_t zone = extent.start.value / kZoneBlocks;
       !used && zone * kZoneBlocks < extent.end().value; ++zone) {
    freed_.add(zone);
  }
  return assign(extent.start.value, extent.end().value, used);
}

// An aged SSD has hundreds of extents in a page, so this goes by words.
void ZoneAllocator::mark_used(Address first, const Bitmap& page) {
  const std::span<const uint64_t> words = page.words();
  if (first.value % kZoneBlocks != 0 || first.value > minus(blocks_, 64 * words.size() + 1) ||
      blocks_ <= 64 * words.size()) {
    return Allocator::mark_used(first, page);
  }
  const std::lock_guard lock(mutex_);
  constexpr size_t kZoneWords = kZoneBlocks / 64;
  for (size_t start = 0; start < words.size(); start += kZoneWords) {
    uint64_t changed = 0;
    for (size_t i = start; i < std::min(words.size(), start + kZoneWords); ++i) {
      uint64_t& word = used_.words()[first.value / 64 + i];
      changed += std::popcount(words[i] & ~word);
      word |= words[i];
    }
    count_change(first.value / kZoneBlocks + start / kZoneWords, changed, true);
  }
}

std::optional<Extents> ZoneAllocator::take_freed(uint64_t most) {
  const std::lock_guard lock(mutex_);
  const std::optional<uint64_t> zone = most < kZoneBlocks ? std::nullopt : freed_.take();
  if (!zone) return std::nullopt;
  Extents runs;
  const uint64_t end = std::min(blocks_, (*zone + 1) * kZoneBlocks);
  for (uint64_t first = *zone * kZoneBlocks; (first = used_.find(first, end, false)) < end;) {
    const uint64_t stop = used_.find(first, end, true);
    if (stop - first >= FreedZones::kMinRunBlocks)
      runs.push_back({{first}, assign(first, stop, true)});
    first = stop;
  }
  return runs;
}

void ZoneAllocator::put_back(const Extents& extents) {
  const std::lock_guard lock(mutex_);
  for (const Extent& extent : extents) assign(extent.start.value, extent.end().value, false);
}

void ZoneAllocator::count_change(uint64_t zone, uint64_t blocks, bool used) {
  uint16_t& free = zone_free_[zone];
  const bool was_empty = free == kZoneBlocks;
  --zones_of_grade_[free / kGradeBlocks];
  free = used ? free - blocks : free + blocks;
  ++zones_of_grade_[free / kGradeBlocks];
  if (was_empty != (free == kZoneBlocks)) {
    empty_zones_ += was_empty ? -1 : 1;
    if (is_kept(zone)) empty_kept_zones_ += was_empty ? -1 : 1;
  }
  free_blocks_ += used ? -blocks : blocks;
}

uint64_t ZoneAllocator::assign(uint64_t first, uint64_t end, bool used) {
  uint64_t total = 0;
  while (first < end) {
    const uint64_t zone = first / kZoneBlocks;
    const uint64_t stop = std::min(end, (zone + 1) * kZoneBlocks);
    const uint64_t changed = used_.assign(first, stop, used);
    count_change(zone, changed, used);
    total += changed;
    first = stop;
  }
  return total;
}

uint64_t ZoneAllocator::next_zone_with(uint64_t free_blocks) {
  const bool spares_kept_zones = empty_zones_ > empty_kept_zones_;
  while (true) {
    const uint64_t zone = next_zone_;
    next_zone_ = zone + 1 == zones() ? 0 : zone + 1;
    if (zone_free_[zone] >= free_blocks && !(spares_kept_zones && is_kept(zone))) return zone;
  }
}

void ZoneAllocator::open_zone(uint64_t zone) {
  cursor_ = zone * kZoneBlocks;
  limit_ = std::min(blocks_, cursor_ + kZoneBlocks);
}

}  // namespace tandem

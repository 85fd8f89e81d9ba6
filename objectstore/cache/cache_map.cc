#include "objectstore/cache/cache_map.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "kv/base/units.h"
#include "objectstore/base/keys.h"

namespace tandem {
namespace {

constexpr uint8_t kCacheSetVersion = 1;
// A set keeps so many ways on probation, and so many clean.
constexpr int kSpareWays = kCacheWays / 8;
constexpr uint64_t kDirtPageSets = 1024;
constexpr uint64_t kMinUnitBlocks = 16;
constexpr uint64_t kMaxCacheUnits = uint64_t{1} << 18;

}  // namespace

// An odd number of sets spreads out addresses that are a power of two apart.
CacheMap::CacheMap(uint64_t slots, uint64_t volume_blocks)
    : volume_blocks_(volume_blocks),
      unit_blocks_(std::max(kMinUnitBlocks, divide_up(volume_blocks, kMaxCacheUnits))),
      sets_((slots / kCacheWays - 1) | 1),
      dirty_in_unit_(divide_up(volume_blocks, unit_blocks_)) {
  if (volume_blocks / sets() >= UINT32_MAX)
    throw Error(EINVAL, "the cache is too small for its disk");
}

std::string CacheMap::encode_set(const Tags& tags) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kCacheSetVersion);
  for (const uint32_t tag : tags) out.varint(tag);
  return bytes;
}

CacheMap::Tags CacheMap::decode_set(std::string_view bytes) {
  Decoder in(bytes, "a set of the cache");
  in.version(kCacheSetVersion);
  Tags tags;
  for (uint32_t& tag : tags) tag = in.varint(UINT32_MAX);
  in.finish();
  return tags;
}

void CacheMap::load(kv::Database& database) {
  database.scan_prefix(keys::prefix(keys::kCacheSet), [&](auto key, auto value) {
    const uint64_t set = keys::parse_numbered(key);
    const Tags tags = decode_set(value);
    if (set >= sets() ||
        address_of(set, std::max(1U, std::ranges::max(tags))).value >= volume_blocks_) {
      throw Error(EIO, "the metadata is damaged: its cache is not the devices' own");
    }
    const std::lock_guard lock(mutex_);
    sets_[set].tags = tags;
    cached_ += kCacheWays - std::ranges::count(tags, 0);
  });
}

void CacheMap::save(kv::Batch& batch) {
  const std::lock_guard lock(mutex_);
  unsaved_sets_ = 0;
  for (const uint64_t set : std::exchange(changed_, {})) {
    std::string key = keys::numbered(keys::kCacheSet, set);
    const Tags& tags = sets_[set].tags;
    tags == Tags{} ? batch.erase(std::move(key)) : batch.put(std::move(key), encode_set(tags));
  }
}

std::string CacheMap::encode_dirt(const DirtPage& page) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kCacheSetVersion);
  out.varint(page.generation);
  out.varint(page.dirty_ways.size());
  for (const Ways ways : page.dirty_ways) out.varint(ways);
  return bytes;
}

CacheMap::DirtPage CacheMap::decode_dirt(std::string_view bytes) {
  Decoder in(bytes, "a page of the cache's dirt");
  in.version(kCacheSetVersion);
  DirtPage page{in.varint()};
  page.dirty_ways.resize(in.varint(kDirtPageSets));
  for (Ways& ways : page.dirty_ways) ways = in.varint(UINT32_MAX);
  in.finish();
  return page;
}

void CacheMap::save_dirt(kv::Batch& batch, uint64_t generation) {
  const std::lock_guard lock(mutex_);
  for (uint64_t first = 0; first < sets(); first += kDirtPageSets) {
    DirtPage page{generation};
    for (uint64_t set = first; set < std::min(sets(), first + kDirtPageSets); ++set) {
      page.dirty_ways.push_back(sets_[set].dirty);
    }
    batch.put(keys::numbered(keys::kCacheDirt, first / kDirtPageSets), encode_dirt(page));
  }
}

bool CacheMap::load_dirt(kv::Database& database, uint64_t generation) {
  const std::lock_guard lock(mutex_);
  for (uint64_t first = 0; first < sets(); first += kDirtPageSets) {
    const auto bytes = database.get(keys::numbered(keys::kCacheDirt, first / kDirtPageSets));
    const DirtPage page = bytes ? decode_dirt(*bytes) : DirtPage{};
    if (page.generation != generation ||
        page.dirty_ways.size() != std::min(kDirtPageSets, sets() - first)) {
      return false;
    }
    for (uint64_t set = first; set < first + page.dirty_ways.size(); ++set) {
      for (uint32_t way = 0; way < kCacheWays; ++way) {
        const uint32_t tag = sets_[set].tags[way];
        if (tag != 0 && (page.dirty_ways[set - first] >> way & 1) != 0)
          mark(address_of(set, tag), way, true);
      }
    }
  }
  return true;
}

std::optional<uint32_t> CacheMap::way_of(Address address) {
  const Tags& tags = set_of(address).tags;
  const auto* found = std::ranges::find(tags, tag_of(address));
  return found == tags.end() ? std::nullopt : std::optional<uint32_t>(found - tags.begin());
}

void CacheMap::mark(Address address, uint32_t way, bool dirty) {
  Set& set = set_of(address);
  TANDEM_ASSERT(set.tags[way] == tag_of(address));
  if (((set.dirty >> way & 1) != 0) == dirty) return;
  set.dirty ^= 1U << way;
  set.newer &= set.dirty;
  dirty_ += dirty ? 1 : -1;
  auto& in_unit = dirty_in_unit_[unit_of(address)];
  TANDEM_ASSERT(dirty || in_unit > 0);
  in_unit += dirty ? 1 : -1;
  if (in_unit == 0) cleaned_.insert(unit_of(address));
}

void CacheMap::evict(Address address) {
  const std::optional<uint32_t> way = way_of(address);
  if (!way) return;
  mark(address, *way, false);
  Set& set = set_of(address);
  set.tags[*way] = 0;
  for (Ways& used : set.used) used &= ~(1U << *way);
  TANDEM_ASSERT(cached_ > 0);
  --cached_;
  unsaved_sets_ += changed_.insert(address.value % sets()).second ? 1 : 0;
}

void CacheMap::apply(const CacheEdit& edit) {
  if (edit.address.value >= volume_blocks_) {
    throw Error(EIO, "the log is damaged: it caches block {} beyond the end", edit.address.value);
  }
  const std::lock_guard lock(mutex_);
  evict(edit.address);
  if (!edit.way) return;
  const uint64_t set = edit.address.value % sets();
  uint32_t& tag = sets_[set].tags[*edit.way];
  if (tag != 0) evict(address_of(set, tag));
  tag = tag_of(edit.address);
  ++cached_;
  unsaved_sets_ += changed_.insert(set).second ? 1 : 0;
}

void CacheMap::drop(Extent freed) {
  if (cached_ == 0) return;
  const std::lock_guard lock(mutex_);
  for (uint64_t i = 0; i < freed.count; ++i) evict(freed.start + i);
}

std::optional<CacheMap::Entry> CacheMap::find(Address address, Use use) {
  const std::lock_guard lock(mutex_);
  const std::optional<uint32_t> way = way_of(address);
  if (!way) return std::nullopt;
  Set& set = set_of(address);
  const Ways bit = use == Use::count ? 1U << *way : 0;
  set.used = {set.used[0] | bit, set.used[1] | (set.used[0] & bit),
              set.used[2] | (set.used[1] & bit)};
  return Entry{address, slot_of(address, *way), (set.dirty >> *way & 1) != 0,
               (set.newer >> *way & 1) != 0};
}

std::optional<CacheMap::Room> CacheMap::find_room(Address address) {
  const std::lock_guard lock(mutex_);
  Set& set = set_of(address);
  const Ways clean = ~set.dirty & ~set.held;
  if (std::popcount(clean) < kSpareWays) return std::nullopt;
  Ways choice = 0;
  for (uint32_t way = 0; way < kCacheWays; ++way) choice |= Ways{set.tags[way] == 0} << way & clean;
  if (choice == 0) {
    // What was used long ago must go in the end, even if nothing else is used twice.
    if (++set.promotions == 0) set.age();
    while (std::popcount(~set.used[0]) < kSpareWays) set.age();
    for (size_t uses = 0; choice == 0; ++uses) {
      choice = uses < set.used.size() ? clean & ~set.used[uses] : clean;
    }
  }
  const uint32_t way = (set.hand + std::countr_zero(std::rotr(choice, set.hand))) % kCacheWays;
  set.hand = (way + 1) % kCacheWays;
  // A dirty block never gives way, and no slot has two writers.
  TANDEM_ASSERT((clean >> way & 1) != 0);
  Room room{way, slot_of(address, way)};
  if (set.tags[way] != 0) room.victim = address_of(address.value % sets(), set.tags[way]);
  return room;
}

void CacheMap::hold(uint64_t slot) {
  TANDEM_ASSERT(slot < slots());
  const std::lock_guard lock(mutex_);
  sets_[slot % sets()].held |= 1U << slot / sets();
}

void CacheMap::let_go(uint64_t slot) {
  const std::lock_guard lock(mutex_);
  sets_[slot % sets()].held &= ~(1U << slot / sets());
}

void CacheMap::set_dirty(Address address, bool dirty) {
  const std::lock_guard lock(mutex_);
  const std::optional<uint32_t> way = way_of(address);
  if (!way) return;
  mark(address, *way, dirty);
  set_of(address).newer |= Ways{dirty} << *way;
}

void CacheMap::presume_dirty(Address address) {
  const std::lock_guard lock(mutex_);
  if (const std::optional<uint32_t> way = way_of(address)) mark(address, *way, true);
}

bool CacheMap::is_dirty(uint64_t unit) {
  const std::lock_guard lock(mutex_);
  return dirty_in_unit_[unit] > 0;
}

std::vector<CacheMap::Entry> CacheMap::dirty_from(Address address, size_t most) {
  constexpr uint64_t kStepsUnderALock = 1024;
  std::vector<Entry> found;
  while (address.value < volume_blocks_ && found.size() < most) {
    const std::lock_guard lock(mutex_);
    for (uint64_t step = 0;
         step < kStepsUnderALock && address.value < volume_blocks_ && found.size() < most; ++step) {
      if (dirty_in_unit_[unit_of(address)] == 0) {
        address = {(unit_of(address) + 1) * unit_blocks_};
        continue;
      }
      const Ways dirty = set_of(address).dirty;
      const std::optional<uint32_t> way = dirty == 0 ? std::nullopt : way_of(address);
      if (way && (dirty >> *way & 1) != 0) found.push_back({address, slot_of(address, *way), true});
      address = address + 1;
    }
  }
  return found;
}

std::vector<uint64_t> CacheMap::take_cleaned() {
  const std::lock_guard lock(mutex_);
  std::vector<uint64_t> units;
  for (const uint64_t unit : std::exchange(cleaned_, {})) {
    if (dirty_in_unit_[unit] == 0) units.push_back(unit);
  }
  return units;
}

std::vector<Address> CacheMap::addresses_in_set(uint64_t set) {
  const std::lock_guard lock(mutex_);
  std::vector<Address> addresses;
  for (const uint32_t tag : sets_[set].tags) {
    if (tag != 0) addresses.push_back(address_of(set, tag));
  }
  return addresses;
}

}  // namespace tandem

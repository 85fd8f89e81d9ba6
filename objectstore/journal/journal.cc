#include "objectstore/journal/journal.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

constexpr uint8_t kRegionVersion = 1;
constexpr uint8_t kRegionWithZoneVersion = 2;
constexpr ByteRange kWholeRegion{0, kRegionBytes};
constexpr uint64_t kRegionOverhead = 272;  // Two tree nodes, its key and the allocator's share.
constexpr uint64_t kStoredRegionBytes = 128;
// With more, a loose region's overhead is small beside its entries.
constexpr size_t kMaxPackedEntries = 64;
// Commits wait for the lock, so long jobs let go of it after so many regions.
constexpr size_t kRegionsUnderALock = 128;

}  // namespace

uint64_t Journal::Loose::memory_bytes() const {
  return kRegionOverhead + owner.size() + index.memory_bytes();
}

std::string Journal::encode_region(const JournalEdit& edit) {
  const bool has_zone = edit.zone != RegionSummary::kUnknownZone;
  std::string bytes;
  Encoder out(bytes);
  out.u8(has_zone ? kRegionWithZoneVersion : kRegionVersion);
  edit.encode(out);
  if (has_zone) out.varint(edit.zone);
  return bytes;
}

JournalEdit Journal::decode_region(std::string_view bytes) {
  Decoder in(bytes, "a region of the journal index");
  const bool has_zone = bytes.starts_with(static_cast<char>(kRegionWithZoneVersion));
  in.version(has_zone ? kRegionWithZoneVersion : kRegionVersion);
  JournalEdit edit = JournalEdit::decode(in);
  if (has_zone) edit.zone = in.varint(RegionSummary::kUnknownZone - 1);
  in.finish();
  in.require(!edit.owner.empty(), "it has no owner");
  return edit;
}

void Journal::load(kv::Database& database) {
  database_ = &database;
  database.scan_prefix(keys::prefix(keys::kJournalRegion), [&](auto /*key*/, auto value) {
    const JournalEdit edit = decode_region(value);
    const std::lock_guard lock(mutex_);
    if (const auto found = edit_locked(edit, {}); found != loose_.end()) pack_if_due(found);
    publish_sizes();
  });
}

void Journal::apply(const JournalEdit& edit, LogPosition payload) {
  const std::lock_guard lock(mutex_);
  const auto found = edit_locked(edit, payload);
  if (found == loose_.end() || !std::exchange(found->second.changed, true)) {
    changed_.push_back(edit.region);
  }
  publish_sizes();
}

// A region that is not in the journal is made empty.
Journal::LooseRegions::iterator Journal::loosen(keys::Part part) {
  const auto [found, is_new] = loose_.try_emplace(part);
  if (!is_new) return found;
  Loose& region = found->second;
  region.summary.region = part;
  if (const std::optional<PackedRegions::Unpacked> packed = packed_.take(part)) {
    region.summary = packed->summary;
    for (const JournalEntry& entry : packed->entries) region.index.insert(entry);
    by_age_.emplace(region.summary.oldest, part);
  }
  loose_bytes_ += region.memory_bytes();
  return found;
}

// Returns the end if the edit leaves nothing of the region.
Journal::LooseRegions::iterator Journal::edit_locked(const JournalEdit& edit, LogPosition payload) {
  const auto found = loosen(edit.region);
  Loose& region = found->second;
  RegionSummary& summary = region.summary;
  loose_bytes_ -= region.memory_bytes();
  if (!edit.owner.empty()) region.owner = edit.owner;
  // An edit that names no zone does not outdate one that did.
  summary.zone =
      edit.zone < RegionSummary::kAnyZone ? edit.zone : std::min(summary.zone, edit.zone);
  summary.short_lived = edit.short_lived;
  summary.uncached = edit.uncached;

  LogPosition oldest = summary.oldest;
  bool erased = false;
  for (const auto& [range, position] : edit.changes) {
    if (position) {
      const LogPosition placed =
          *position >= kUnplaced ? payload + (*position - kUnplaced) : *position;
      region.index.insert({range, placed});
      oldest = std::min(oldest, placed);
    } else {
      region.index.erase(range);
      erased = true;
    }
  }
  // Only an erasure lets the log go: replay may still be reading what a newer write has hidden.
  if (erased) {
    region.index.merge();
    JournalEntries left;
    region.index.query(kWholeRegion, left);
    oldest =
        left.empty() ? kUnplaced : std::ranges::min(left, {}, &JournalEntry::position).position;
  }
  loose_bytes_ += region.memory_bytes();

  if (oldest == kUnplaced) {
    erase(found);
    return loose_.end();
  }
  if (oldest != summary.oldest) {
    const LogPosition before = std::exchange(summary.oldest, oldest);
    if (before != kUnplaced) by_age_.erase({before, edit.region});
    by_age_.emplace_hint(by_age_.end(), oldest, edit.region);
  }
  return found;
}

void Journal::erase(LooseRegions::iterator found) {
  loose_bytes_ -= found->second.memory_bytes();
  by_age_.erase({found->second.summary.oldest, found->first});
  loose_.erase(found);
}

void Journal::publish_sizes() {
  packed_count_ = packed_.size();
  region_count_ = loose_.size() + packed_.size();
  changed_count_ = changed_.size();
  memory_bytes_ = loose_bytes_ + packed_.memory_bytes();
}

uint64_t Journal::unsaved_bytes() const { return changed_count_ * kStoredRegionBytes; }

void Journal::save(kv::Batch& batch) {
  const std::lock_guard lock(mutex_);
  JournalEntries entries;
  JournalEdit edit;
  std::vector<keys::Part> changed = std::exchange(changed_, {});
  std::ranges::sort(changed);
  changed.erase(std::unique(changed.begin(), changed.end()), changed.end());
  for (const keys::Part& part : changed) {
    const auto found = loose_.find(part);
    if (found == loose_.end()) {
      batch.erase(keys::part(keys::kJournalRegion, part));
      continue;
    }
    Loose& region = found->second;
    region.changed = false;
    loose_bytes_ -= region.memory_bytes();
    region.index.merge();
    // This is rare: the region was packed between the making of an edit and its commit.
    if (region.owner.empty()) region.owner = stored_owner(part);
    loose_bytes_ += region.memory_bytes();

    entries.clear();
    region.index.query(kWholeRegion, entries);
    edit.region = part;
    edit.owner = region.owner;
    edit.short_lived = region.summary.short_lived;
    edit.uncached = region.summary.uncached;
    edit.zone = region.summary.zone;
    edit.changes.clear();
    for (const JournalEntry& entry : entries) edit.changes.push_back({entry.range, entry.position});
    batch.put(keys::part(keys::kJournalRegion, part), encode_region(edit));
  }
  publish_sizes();
}

void Journal::stored() {
  for (keys::Part next;;) {
    const std::lock_guard lock(mutex_);
    auto found = loose_.lower_bound(next);
    for (size_t i = 0; i < kRegionsUnderALock && found != loose_.end(); ++i) pack_if_due(found++);
    publish_sizes();
    if (found == loose_.end() || loose_bytes_ <= max_loose_bytes_) return;
    next = found->first;
  }
}

// RocksDB has every region that has not changed, and with it the owner.
void Journal::pack_if_due(LooseRegions::iterator found) {
  const Loose& region = found->second;
  if (loose_bytes_ <= max_loose_bytes_ || region.changed ||
      region.index.size() > kMaxPackedEntries) {
    return;
  }
  PackedRegions::Unpacked packed{region.summary};
  region.index.query(kWholeRegion, packed.entries);
  packed_.insert(packed);
  erase(found);
}

std::vector<uint32_t> Journal::regions_locked(keys::Inode inode, uint32_t first,
                                              uint32_t end) const {
  std::vector<uint32_t> numbers = packed_.regions_of(inode, first, end);
  const auto last = loose_.lower_bound({inode, end});
  for (auto region = loose_.lower_bound({inode, first}); region != last; ++region) {
    numbers.push_back(region->first.index);
  }
  std::ranges::sort(numbers);
  return numbers;
}

JournalEntries Journal::entries(keys::Inode inode, ByteRange range) const {
  JournalEntries entries;
  if (region_count_ == 0 || range.length == 0) return entries;
  const auto add = [&](uint32_t number) {
    const uint64_t base = number * kRegionBytes;
    const ByteRange common = intersect(range, {base, kRegionBytes});
    const ByteRange part{common.offset - base, common.length};
    const size_t known = entries.size();
    if (const auto found = loose_.find({inode, number}); found != loose_.end()) {
      found->second.index.query(part, entries);
    } else if (const auto packed = packed_.find({inode, number})) {
      for (const JournalEntry& entry : packed->entries) {
        if (intersect(entry.range, part).length > 0) entries.push_back(entry.clipped(part));
      }
    }
    for (size_t i = known; i < entries.size(); ++i) entries[i].range.offset += base;
  };
  const auto first = static_cast<uint32_t>(range.offset / kRegionBytes);
  const auto end = static_cast<uint32_t>(divide_up(range.end(), kRegionBytes));
  const std::lock_guard lock(mutex_);
  if (end - first == 1) {
    add(first);
  } else {
    std::ranges::for_each(regions_locked(inode, first, end), add);
  }
  return entries;
}

std::optional<RegionSummary> Journal::find(keys::Part region) const {
  const std::lock_guard lock(mutex_);
  if (const auto found = loose_.find(region); found != loose_.end()) return found->second.summary;
  const auto packed = packed_.find(region);
  return packed ? std::optional(packed->summary) : std::nullopt;
}

std::string Journal::owner_of(keys::Part region) const {
  {
    const std::lock_guard lock(mutex_);
    const auto found = loose_.find(region);
    if (found == loose_.end() && !packed_.find(region)) return {};
    if (found != loose_.end() && !found->second.owner.empty()) return found->second.owner;
  }
  return stored_owner(region);
}

std::string Journal::stored_owner(keys::Part region) const {
  if (!database_) return {};
  const auto bytes = database_->get_once(keys::part(keys::kJournalRegion, region));
  return bytes ? decode_region(*bytes).owner : std::string();
}

bool Journal::knows_owner(keys::Part region, std::string_view key) const {
  const std::lock_guard lock(mutex_);
  const auto found = loose_.find(region);
  return found != loose_.end() && found->second.owner == key;
}

std::vector<uint32_t> Journal::regions_of(keys::Inode inode) const {
  const std::lock_guard lock(mutex_);
  return regions_locked(inode, 0, UINT32_MAX);
}

std::optional<LogPosition> Journal::oldest() const {
  const std::lock_guard lock(mutex_);
  if (by_age_.empty()) return packed_.oldest();
  return std::min(by_age_.begin()->first, packed_.oldest().value_or(kUnplaced));
}

std::vector<Journal::Candidate> Journal::older_than(LogPosition position, size_t limit,
                                                    ShortLived short_lived) const {
  std::vector<Candidate> found;
  const auto add = [&](const RegionSummary& region) {
    if (!region.short_lived || short_lived == ShortLived::include) found.push_back(region);
  };
  const auto keep_the_oldest = [&] {
    if (found.size() <= limit) return;
    const auto age = [](const Candidate& one) { return std::pair(one.oldest, one.region); };
    std::ranges::nth_element(found, found.begin() + static_cast<ptrdiff_t>(limit), {}, age);
    position = std::min(position, found[limit].oldest + 1);
    found.resize(limit);
  };

  for (std::optional next = std::pair<LogPosition, keys::Part>(); next && found.size() < limit;) {
    const std::lock_guard lock(mutex_);
    auto age = by_age_.lower_bound(*next);
    const auto is_old = [&] { return age != by_age_.end() && age->first < position; };
    for (size_t i = 0; i < kRegionsUnderALock && is_old(); ++i, ++age) {
      add(loose_.at(age->second).summary);
    }
    next = is_old() ? std::optional(*age) : std::nullopt;
  }
  for (std::optional next = keys::Part(); next;) {
    if (found.size() / 2 >= limit) keep_the_oldest();
    const std::lock_guard lock(mutex_);
    next = packed_.visit_page(*next, position, add);
  }
  keep_the_oldest();
  return found;
}

}  // namespace tandem

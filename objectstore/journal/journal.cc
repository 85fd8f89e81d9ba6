#include "objectstore/journal/journal.h"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

constexpr uint8_t kRegionVersion = 1;
constexpr ByteRange kWholeRegion{0, kRegionBytes};
constexpr uint64_t kRegionOverhead = 288;  // Three tree nodes and the allocator's share.

enum ChangeKind : uint8_t { kErase = 0, kInPayload = 1, kInLog = 2 };

}  // namespace

void JournalEdit::encode(Encoder& out) const {
  out.u64(region.inode);
  out.varint(uint64_t{region.index} << 2 | uint64_t{uncached} << 1 | uint64_t{short_lived});
  out.string(owner);
  out.varint(changes.size());
  for (const auto& [range, position] : changes) {
    const ChangeKind kind = !position ? kErase : *position >= kUnplaced ? kInPayload : kInLog;
    out.varint(range.offset << 2 | kind);
    out.varint(range.length);
    if (position) out.varint(kind == kInPayload ? *position - kUnplaced : position->value);
  }
}

JournalEdit JournalEdit::decode(Decoder& in) {
  JournalEdit edit;
  const keys::Inode inode = in.u64();
  const uint64_t index = in.varint(UINT32_MAX / kRegionBytes * 4 + 3);
  edit.region = {inode, static_cast<uint32_t>(index >> 2)};
  edit.short_lived = (index & 1) != 0;
  edit.uncached = (index & 2) != 0;
  edit.owner = in.string();
  for (size_t i = in.count(); i > 0; --i) {
    const uint64_t head = in.varint(4 * kRegionBytes - 1);
    Change change{{head >> 2, in.varint(kRegionBytes - (head >> 2))}};
    in.require((head & 3) <= kInLog, "a journal change is of an unknown kind");
    if ((head & 3) == kInPayload) change.position = kUnplaced + in.varint(UINT32_MAX);
    if ((head & 3) == kInLog) change.position = {in.varint(kUnplaced.value - 1 - kRegionBytes)};
    edit.changes.push_back(change);
  }
  return edit;
}

uint64_t Journal::Region::memory_bytes() const {
  return owner.empty() ? 0 : kRegionOverhead + owner.size() + index.memory_bytes();
}

JournalEdit Journal::decode_region(std::string_view bytes) {
  Decoder in(bytes, "a region of the journal index");
  in.version(kRegionVersion);
  JournalEdit edit = JournalEdit::decode(in);
  in.finish();
  in.require(!edit.owner.empty(), "it has no owner");
  return edit;
}

void Journal::load(kv::Database& database) {
  database.scan_prefix(keys::prefix(keys::kJournalRegion),
                       [&](auto /*key*/, auto value) { apply(decode_region(value), {}); });
  changed_.clear();
  for (auto& [part, region] : regions_) region.changed = false;
}

void Journal::apply(const JournalEdit& edit, LogPosition payload) {
  const std::lock_guard lock(mutex_);
  Region& region = regions_[edit.region];
  memory_bytes_ -= region.memory_bytes();
  if (!edit.owner.empty()) region.owner = edit.owner;
  region.short_lived = edit.short_lived;
  region.uncached = edit.uncached;

  LogPosition oldest = region.oldest;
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
  if (oldest != region.oldest) {
    by_age_.erase({region.oldest, edit.region});
    region.oldest = oldest;
    if (oldest != kUnplaced) by_age_.emplace(oldest, edit.region);
  }
  if (!std::exchange(region.changed, true)) changed_.insert(edit.region);
  if (oldest == kUnplaced) {
    regions_.erase(edit.region);
  } else {
    memory_bytes_ += region.memory_bytes();
  }
  region_count_ = regions_.size();
}

void Journal::save(kv::Batch& batch) {
  const std::lock_guard lock(mutex_);
  JournalEntries entries;
  JournalEdit edit;
  for (const keys::Part& part : changed_) {
    const auto found = regions_.find(part);
    if (found == regions_.end()) {
      batch.erase(keys::part(keys::kJournalRegion, part));
      continue;
    }
    Region& region = found->second;
    region.changed = false;
    memory_bytes_ -= region.memory_bytes();
    region.index.merge();
    memory_bytes_ += region.memory_bytes();

    entries.clear();
    region.index.query(kWholeRegion, entries);
    edit.region = part;
    edit.owner = region.owner;
    edit.short_lived = region.short_lived;
    edit.uncached = region.uncached;
    edit.changes.clear();
    for (const JournalEntry& entry : entries) edit.changes.push_back({entry.range, entry.position});
    std::string bytes;
    Encoder out(bytes);
    out.u8(kRegionVersion);
    edit.encode(out);
    batch.put(keys::part(keys::kJournalRegion, part), std::move(bytes));
  }
  changed_.clear();
}

JournalEntries Journal::entries(keys::Inode inode, ByteRange range) const {
  JournalEntries entries;
  if (region_count_ == 0) return entries;
  const std::lock_guard lock(mutex_);
  auto region = regions_.lower_bound({inode, static_cast<uint32_t>(range.offset / kRegionBytes)});
  for (; region != regions_.end() && region->first.inode == inode; ++region) {
    const uint64_t base = region->first.index * kRegionBytes;
    if (base >= range.end()) break;
    const ByteRange part = intersect(range, {base, kRegionBytes});
    const size_t known = entries.size();
    region->second.index.query({part.offset - base, part.length}, entries);
    for (size_t i = known; i < entries.size(); ++i) entries[i].range.offset += base;
  }
  return entries;
}

std::string Journal::owner_of(keys::Part region) const {
  const std::lock_guard lock(mutex_);
  const auto found = regions_.find(region);
  return found == regions_.end() ? std::string() : found->second.owner;
}

bool Journal::is_uncached(keys::Part region) const {
  const std::lock_guard lock(mutex_);
  const auto found = regions_.find(region);
  return found != regions_.end() && found->second.uncached;
}

std::vector<uint32_t> Journal::regions_of(keys::Inode inode) const {
  const std::lock_guard lock(mutex_);
  std::vector<uint32_t> indices;
  for (auto region = regions_.lower_bound({inode, 0});
       region != regions_.end() && region->first.inode == inode; ++region) {
    indices.push_back(region->first.index);
  }
  return indices;
}

std::optional<LogPosition> Journal::oldest() const {
  const std::lock_guard lock(mutex_);
  if (by_age_.empty()) return std::nullopt;
  return by_age_.begin()->first;
}

std::vector<Journal::Candidate> Journal::older_than(LogPosition position, size_t limit,
                                                    ShortLived short_lived) const {
  const std::lock_guard lock(mutex_);
  std::vector<Candidate> candidates;
  for (const auto& [oldest, part] : by_age_) {
    if (oldest >= position || candidates.size() == limit) break;
    const Region& region = regions_.at(part);
    if (region.short_lived && short_lived == ShortLived::skip) continue;
    candidates.push_back({part, region.owner});
  }
  return candidates;
}

size_t Journal::count_older_than(LogPosition position) const {
  const std::lock_guard lock(mutex_);
  return std::distance(by_age_.begin(), by_age_.lower_bound({position, {}}));
}

}  // namespace tandem

#include "objectstore/object/block_map.h"

#include <algorithm>

namespace tandem {
namespace {

// Beyond this many sections, one scan is cheaper than a lookup for each.
constexpr uint32_t kMaxLookups = 4;

void append_merged(std::vector<ByteRange>& ranges, ByteRange part) {
  if (part.length == 0) return;
  if (!ranges.empty() && ranges.back().end() == part.offset) {
    ranges.back().length += part.length;
  } else {
    ranges.push_back(part);
  }
}

}  // namespace

BlockMap::Range BlockMap::within(ByteRange range) {
  if (range.length == 0) return {sections_.end(), sections_.end()};
  const auto first = static_cast<uint32_t>(range.offset / kSectionBytes);
  const auto end = static_cast<uint32_t>(divide_up(range.end(), kSectionBytes));
  const auto stored_end = static_cast<uint32_t>(std::min<uint64_t>(end, stored_sections_));
  if (known_.size() < stored_end) known_.resize(stored_end);
  uint32_t unknown = first;
  uint32_t unknown_end = stored_end;
  while (unknown < unknown_end && known_[unknown]) ++unknown;
  while (unknown < unknown_end && known_[unknown_end - 1]) --unknown_end;
  if (unknown < unknown_end) load_sections(unknown, unknown_end);
  return {sections_.lower_bound(first), sections_.lower_bound(end)};
}

BlockMap::Range BlockMap::journaled_within(ByteRange range) {
  const JournalEntries entries = parts_.journal.entries(inode_, range);
  if (range.length == 0 || entries.size() > kMaxLookups || !later_.empty()) return within(range);
  for (const JournalEntry& entry : entries) load(entry.range);
  return {sections_.lower_bound(range.offset / kSectionBytes),
          sections_.lower_bound(divide_up(range.end(), kSectionBytes))};
}

SectionView& BlockMap::at(uint64_t offset) {
  const auto found = within({offset, 1});
  return found.empty() ? section(offset / kSectionBytes) : found.front().second;
}

void BlockMap::overlay_later(const JournalEntry& entry) {
  TANDEM_ASSERT(has_loaded_nothing());
  later_.push_back(entry);
}

std::vector<ByteRange> BlockMap::data_ranges(ByteRange range) {
  std::vector<ByteRange> ranges;
  for (const auto& entry : within(range)) {
    const SectionView& view = entry.second;
    for_each_block(view.data() & view.touched_by(range), [&](uint32_t block) {
      append_merged(ranges, intersect(view.range_of(block), range));
    });
  }
  return ranges;
}

std::vector<ByteRange> BlockMap::written_ranges(ByteRange range) {
  std::vector<ByteRange> ranges;
  for (const auto& entry : within(range)) {
    const SectionView& view = entry.second;
    for_each_block(view.data() & view.touched_by(range), [&](uint32_t block) {
      const uint64_t start = view.range_of(block).offset;
      Gaps gaps = view.unwritten(block);
      gaps.push_back({kBlockBytes, 0});
      uint64_t reached = 0;
      for (const ByteRange& gap : gaps) {
        append_merged(ranges, intersect({start + reached, gap.offset - reached}, range));
        reached = gap.end();
      }
    });
  }
  return ranges;
}

// It passes over those that are known, since one scan costs less than one for each gap.
void BlockMap::load_sections(uint32_t first, uint32_t end) {
  TANDEM_ASSERT(first < end && end <= stored_sections_);
  const auto key_of = [&](uint32_t index) { return keys::part(keys::kSection, {inode_, index}); };
  const auto is_wanted = [&](uint32_t index) {
    return !known_[index] && (holes_ & Onode::hole_bit(index)) == 0;
  };
  uint32_t lookups = 0;
  for (uint32_t index = first; index < end; ++index) lookups += is_wanted(index);
  if (lookups <= kMaxLookups) {
    for (uint32_t index = first; index < end; ++index) {
      if (!is_wanted(index)) continue;
      if (const auto bytes = parts_.database.get(key_of(index))) decode(index, *bytes);
    }
  } else {
    parts_.database.scan(key_of(first), key_of(end), kv::Database::kAll, [&](auto key, auto value) {
      if (const uint32_t index = keys::parse_part(key).index; !known_[index]) decode(index, value);
    });
  }

  const ByteRange range{first * kSectionBytes, (end - first) * kSectionBytes};
  for (const JournalEntry& entry : parts_.journal.entries(inode_, range)) {
    const uint64_t last = (entry.range.end() - 1) / kSectionBytes;
    for (uint64_t index = entry.range.offset / kSectionBytes; index <= last; ++index) {
      if (known_[index]) continue;
      Loaded& view = section(index);
      view.entries.push_back(entry.clipped(view.range()));
    }
  }

  for (auto it = sections_.lower_bound(first); it != sections_.end() && it->first < end; ++it) {
    if (known_[it->first]) continue;
    Loaded& view = it->second;
    view.stored = view.section;
    view.stored_data = view.data();
    view.stored_promised = view.promised();
    for (const JournalEntry& whole : later_) {
      if (const JournalEntry part = whole.clipped(view.range()); part.range.length > 0) {
        view.overlay(part);
      }
    }
  }
  std::fill(known_.begin() + first, known_.begin() + end, true);
}

void BlockMap::decode(uint32_t index, std::string_view bytes) {
  try {
    section(index).section = Section::decode(bytes);
  } catch (const Error& error) {
    if (!on_damage_) throw;
    on_damage_(section(index), error);
  }
}

BlockMap::Loaded& BlockMap::section(uint32_t index) {
  Loaded& view = sections_[index];
  view.index = index;
  return view;
}

}  // namespace tandem

#include "objectstore/object/block_map.h"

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

boost::iterator_range<BlockMap::Sections::iterator> BlockMap::within(ByteRange range) {
  if (range.length == 0) return {sections_.end(), sections_.end()};
  const auto first = static_cast<uint32_t>(range.offset / kSectionBytes);
  const auto end = static_cast<uint32_t>(divide_up(range.end(), kSectionBytes));
  const auto stored_end = static_cast<uint32_t>(std::min<uint64_t>(end, stored_sections_));
  if (known_.size() < stored_end) known_.resize(stored_end);
  for (uint32_t index = first; index < stored_end; ++index) {
    const uint32_t unknown = index;
    for (; index < stored_end && !known_[index]; ++index) known_[index] = true;
    if (unknown < index) load_sections(unknown, index);
  }
  return {sections_.lower_bound(first), sections_.lower_bound(end)};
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

void BlockMap::load_sections(uint32_t first, uint32_t end) {
  TANDEM_ASSERT(first < end && end <= stored_sections_);
  const auto key_of = [&](uint32_t index) { return keys::part(keys::kSection, {inode_, index}); };
  if (end - first <= kMaxLookups) {
    for (uint32_t index = first; index < end; ++index) {
      if (const auto bytes = parts_.database.get(key_of(index))) decode(index, *bytes);
    }
  } else {
    parts_.database.scan(key_of(first), key_of(end), kv::Database::kAll,
                         [&](auto key, auto value) { decode(keys::parse_part(key).index, value); });
  }

  const ByteRange range{first * kSectionBytes, (end - first) * kSectionBytes};
  for (const JournalEntry& entry : parts_.journal.entries(inode_, range)) {
    for (uint64_t offset = entry.range.offset; offset < entry.range.end();) {
      Loaded& view = section(offset / kSectionBytes);
      view.entries.push_back(entry.clipped(view.range()));
      offset = view.range().end();
    }
  }

  for (auto it = sections_.lower_bound(first); it != sections_.end() && it->first < end; ++it) {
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

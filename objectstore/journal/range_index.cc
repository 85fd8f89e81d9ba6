#include "objectstore/journal/range_index.h"

#include <algorithm>
#include <array>

#include "kv/base/error.h"

namespace tandem {

RangeIndex::Packed RangeIndex::Packed::part(uint32_t from, uint32_t to) const {
  from = std::max(from, offset());
  return {from, std::min(to, end()) - from, erased() ? kErased : position() + (from - offset())};
}

const RangeIndex::Packed* RangeIndex::first_ending_after(std::span<const Packed> level,
                                                         uint32_t offset) {
  if (level.empty()) return level.data();
  // Without a branch to mispredict: the last entry that starts at or before the offset.
  const Packed* base = level.data();
  for (size_t count = level.size(); count > 1; count -= count / 2) {
    base += static_cast<size_t>(base[count / 2].offset() <= offset) * (count / 2);
  }
  return base + (base->end() <= offset);
}

void RangeIndex::insert(const JournalEntry& entry) {
  TANDEM_ASSERT(entry.position.value + entry.range.length <= kMaxPosition);
  put(entry.range, entry.position.value);
}

void RangeIndex::erase(ByteRange range) { put(range, Packed::kErased); }

void RangeIndex::put(ByteRange range, uint64_t position) {
  TANDEM_ASSERT(range.end() <= kMaxOffset);
  for (uint64_t done = 0; done < range.length; done += Packed::kMaxLength) {
    put_recent(Packed(range.offset + done,
                      std::min<uint64_t>(range.length - done, Packed::kMaxLength),
                      position == Packed::kErased ? position : position + done));
  }
  // This size balances moving entries within the recent level against merging it.
  if (recent_.size() * recent_.size() > 256 + 32 * merged_.size()) merge();
}

void RangeIndex::put_recent(Packed entry) {
  const auto first =
      recent_.begin() + (first_ending_after(recent_, entry.offset()) - recent_.data());
  auto last = first;
  while (last != recent_.end() && last->offset() < entry.end()) ++last;

  std::array<Packed, 3> replacement;
  ptrdiff_t count = 0;
  if (first != last && first->offset() < entry.offset()) {
    replacement[count++] = first->part(0, entry.offset());
  }
  replacement[count++] = entry;
  if (first != last && (last - 1)->end() > entry.end()) {
    replacement[count++] = (last - 1)->part(entry.end(), kMaxOffset);
  }
  const ptrdiff_t reused = std::min(count, last - first);
  const auto rest = std::copy_n(replacement.begin(), reused, first);
  if (reused < count) {
    recent_.insert(rest, replacement.begin() + reused, replacement.begin() + count);
  } else {
    recent_.erase(rest, last);
  }
}

// Emits what is visible in [from, to): the recent entries, and the merged ones between them.
template <typename Emit>
void RangeIndex::overlay(uint32_t from, uint32_t to, Emit emit) const {
  const Packed* old = first_ending_after(merged_, from);
  const Packed* const old_end = merged_.data() + merged_.size();
  const Packed* recent = first_ending_after(recent_, from);
  const Packed* const recent_end = recent_.data() + recent_.size();
  while (from < to) {
    const uint32_t gap_end = recent == recent_end ? to : std::min(to, recent->offset());
    for (; from < gap_end && old != old_end && old->offset() < gap_end; ++old) {
      if (old->end() <= from) continue;
      emit(old->offset() >= from && old->end() <= gap_end ? *old : old->part(from, gap_end));
      if (old->end() > gap_end) break;
    }
    if (gap_end == to) return;
    if (!recent->erased()) emit(recent->part(from, to));
    from = (recent++)->end();
  }
}

void RangeIndex::query(ByteRange range, JournalEntries& out) const {
  range = intersect(range, {0, kMaxOffset});
  if (range.length == 0) return;
  overlay(range.offset, range.end(), [&](Packed entry) {
    out.push_back({{entry.offset(), entry.length()}, {entry.position()}});
  });
}

void RangeIndex::merge() {
  if (recent_.empty()) return;
  Level result;
  result.reserve(merged_.size() + 2 * recent_.size());
  overlay(0, kMaxOffset, [&](Packed entry) {
    if (!result.empty()) {
      Packed& last = result.back();
      if (last.position() + last.length() == entry.position() && last.end() == entry.offset() &&
          last.length() + entry.length() <= Packed::kMaxLength) {
        last = Packed(last.offset(), last.length() + entry.length(), last.position());
        return;
      }
    }
    result.push_back(entry);
  });
  if (result.capacity() > result.size() + result.size() / 4) result.shrink_to_fit();
  merged_ = std::move(result);
  recent_ = Level();
}

}  // namespace tandem

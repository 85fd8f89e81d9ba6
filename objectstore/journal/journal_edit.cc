#include "objectstore/journal/journal_edit.h"

namespace tandem {
namespace {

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

}  // namespace tandem

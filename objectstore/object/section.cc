#include "objectstore/object/section.h"

#include <algorithm>
#include <utility>

#include "kv/base/codec.h"

namespace tandem {
namespace {

constexpr uint8_t kSectionVersion = 1;
constexpr uint8_t kCompressedSectionVersion = 2;

void subtract(Gaps& gaps, ByteRange cut) {
  if (cut.length == 0) return;
  Gaps rest;
  for (const ByteRange& gap : gaps) {
    for (const ByteRange& side : {ByteRange{0, cut.offset}, ByteRange{cut.end(), kBlockBytes}}) {
      if (const ByteRange part = intersect(gap, side); part.length > 0) rest.push_back(part);
    }
  }
  gaps = std::move(rest);
}

void encode_gaps(Encoder& out, const Section& section) {
  for (const auto& [block, offset, length] : section.gaps) {
    out.u8(block);
    out.varint(offset);
    out.varint(length);
  }
}

void decode_gaps(Decoder& in, Section& section) {
  for (uint64_t reached = 0; !in.done();) {
    const Section::Gap gap{in.u8(), static_cast<uint16_t>(in.varint(kBlockBytes)),
                           static_cast<uint16_t>(in.varint(kBlockBytes))};
    const uint64_t start = gap.block * kBlockBytes + gap.offset;
    in.require(gap.block < kSectionBlocks && has(section.mapped | section.compressed, gap.block) &&
                   start >= reached && gap.length > 0 &&
                   uint64_t{gap.offset} + gap.length <= kBlockBytes &&
                   section.gaps.size() < Section::kMaxGaps,
               "it has an impossible gap");
    section.gaps.push_back(gap);
    reached = start + gap.length;
  }
}

void decode_blobs(Decoder& in, Section& section) {
  section.untried = static_cast<BlockMask>(in.varint(UINT32_MAX));
  for (uint64_t left = in.varint(kSectionBlocks); left > 0; --left) {
    Blob blob = Blob::decode(in);
    in.require((blob.live & section.held()) == 0, "a blob has a block that is elsewhere too");
    section.add_blob(std::move(blob));
  }
}

template <typename Entries>
auto first_ending_after(Entries& entries, uint64_t offset) {
  return std::partition_point(entries.begin(), entries.end(), [&](const JournalEntry& entry) {
    return entry.range.end() <= offset;
  });
}

}  // namespace

void Section::map(uint32_t block, Address address, uint32_t crc, const Gaps& unwritten) {
  unmap(block);
  mapped |= 1U << block;
  addresses[block] = address;
  crcs[block] = crc;
  add_gaps(block, unwritten);
}

void Section::add_blob(Blob blob) {
  TANDEM_ASSERT(blob.live != 0 && (blob.live & held()) == 0);
  compressed |= blob.live;
  blobs.push_back(std::move(blob));
}

const Blob& Section::blob_of(uint32_t block) const {
  TANDEM_ASSERT(has(compressed, block));
  return *std::ranges::find_if(blobs, [&](const Blob& blob) { return has(blob.live, block); });
}

void Section::add_gaps(uint32_t block, const Gaps& unwritten) {
  if (gaps.size() + unwritten.size() > kMaxGaps) return;
  for (const ByteRange& gap : unwritten) {
    gaps.insert(std::ranges::upper_bound(gaps, block, {}, &Gap::block),
                {static_cast<uint8_t>(block), static_cast<uint16_t>(gap.offset),
                 static_cast<uint16_t>(gap.length)});
  }
}

void Section::unmap(uint32_t block) {
  TANDEM_ASSERT(block < kSectionBlocks);
  if (has(compressed, block)) {
    for (Blob& blob : blobs) blob.live &= ~(1U << block);
    std::erase_if(blobs, [](const Blob& blob) { return blob.live == 0; });
  }
  for (BlockMask* mask : {&mapped, &shared, &lost, &compressed}) *mask &= ~(1U << block);
  addresses[block] = {};
  crcs[block] = 0;
  std::erase_if(gaps, [&](const Gap& gap) { return gap.block == block; });
}

std::optional<Address> Section::median_address() const {
  if (mapped == 0) return std::nullopt;
  std::array<Address, kSectionBlocks> found;
  auto* end = found.begin();
  for_each_block(mapped, [&](uint32_t block) { *end++ = addresses[block]; });
  auto* median = found.begin() + (end - found.begin()) / 2;
  std::nth_element(found.begin(), median, end);
  return *median;
}

Gaps Section::gaps_of(uint32_t block) const {
  Gaps found;
  for (const Gap& gap : gaps) {
    if (gap.block == block) found.push_back({gap.offset, gap.length});
  }
  return found;
}

// A block's origin is its address less its number. Only a change of origin is stored, so a
// contiguous section has one address, holes or not.
std::string Section::encode() const {
  TANDEM_ASSERT((shared & ~mapped) == 0 && (lost & mapped) == 0 && gaps.size() <= kMaxGaps);
  BlockMask jumps = 0;
  uint64_t origin = 0;
  for_each_block(mapped, [&](uint32_t block) {
    const uint64_t own = addresses[block].value - block;
    if (std::exchange(origin, own) != own) jumps |= 1U << block;
  });
  std::string bytes;
  bytes.reserve(16 + 4 * (std::popcount(mapped) + std::popcount(jumps)));
  Encoder out(bytes);
  const bool plain = (compressed | untried) == 0;
  out.u8(plain ? kSectionVersion : kCompressedSectionVersion);
  for (const BlockMask mask : {mapped, shared, lost, jumps}) out.varint(mask);
  if (!plain) {
    out.varint(untried);
    out.varint(blobs.size());
    for (const Blob& blob : blobs) blob.encode(out);
  }
  origin = 0;
  for_each_block(jumps, [&](uint32_t block) {
    const uint64_t own = addresses[block].value - block;
    out.signed_varint(static_cast<int64_t>(own - std::exchange(origin, own)));
  });
  for_each_block(mapped, [&](uint32_t block) { out.u32(crcs[block]); });
  encode_gaps(out, *this);
  return bytes;
}

Section Section::decode(std::string_view bytes) {
  Decoder in(bytes, "a section of a block map");
  const bool plain = !bytes.starts_with(static_cast<char>(kCompressedSectionVersion));
  in.version(plain ? kSectionVersion : kCompressedSectionVersion);
  Section section;
  BlockMask jumps = 0;
  for (BlockMask* mask : {&section.mapped, &section.shared, &section.lost, &jumps}) {
    *mask = static_cast<BlockMask>(in.varint(UINT32_MAX));
  }
  in.require(
      ((section.shared | jumps) & ~section.mapped) == 0 && (section.lost & section.mapped) == 0,
      "its masks contradict each other");
  if (!plain) decode_blobs(in, section);
  uint64_t origin = 0;
  for_each_block(section.mapped, [&](uint32_t block) {
    if (has(jumps, block)) origin += static_cast<uint64_t>(in.signed_varint());
    section.addresses[block] = {origin + block};
  });
  const char* crc = in.raw(sizeof(uint32_t) * std::popcount(section.mapped)).data();
  for_each_block(section.mapped, [&](uint32_t block) {
    section.crcs[block] = load_le<uint32_t>(std::exchange(crc, crc + sizeof(uint32_t)));
  });
  decode_gaps(in, section);
  return section;
}

BlockMask SectionView::touched_by(ByteRange bytes) const {
  bytes = intersect(bytes, range());
  if (bytes.length == 0) return 0;
  const uint64_t first = (bytes.offset - range().offset) / kBlockBytes;
  const uint64_t end = divide_up(bytes.end() - range().offset, kBlockBytes);
  return static_cast<BlockMask>((uint64_t{1} << end) - (uint64_t{1} << first));
}

BlockMask SectionView::journaled() const {
  BlockMask mask = 0;
  for (const JournalEntry& entry : entries) mask |= touched_by(entry.range);
  return mask;
}

Gaps SectionView::unwritten(uint32_t block, ByteRange written) const {
  const ByteRange whole = range_of(block);
  Gaps gaps = has(section.held(), block) ? section.gaps_of(block) : Gaps{{0, kBlockBytes}};
  const auto fill = [&](ByteRange bytes) {
    bytes = intersect(bytes, whole);
    subtract(gaps, {bytes.offset - whole.offset, bytes.length});
  };
  if (!gaps.empty()) fill(written);
  for (auto entry = first_ending_after(entries, whole.offset);
       !gaps.empty() && entry != entries.end() && entry->range.offset < whole.end(); ++entry) {
    fill(entry->range);
  }
  return gaps;
}

bool SectionView::covers(ByteRange bytes) const {
  uint64_t reached = bytes.offset;
  for (auto entry = first_ending_after(entries, reached);
       reached < bytes.end() && entry != entries.end() && entry->range.offset <= reached; ++entry) {
    reached = entry->range.end();
  }
  return reached >= bytes.end();
}

bool SectionView::forget(ByteRange bytes) {
  const auto first = first_ending_after(entries, bytes.offset);
  auto last = first;
  while (last != entries.end() && last->range.offset < bytes.end()) ++last;
  if (first == last) return false;
  const JournalEntry before = first->clipped({0, bytes.offset});
  const JournalEntry after = (last - 1)->clipped({bytes.end(), kSectionBytes});
  auto gap = entries.erase(first, last);
  if (after.range.length > 0) gap = entries.insert(gap, after);
  if (before.range.length > 0) entries.insert(gap, before);
  return true;
}

void SectionView::overlay(const JournalEntry& entry) {
  TANDEM_ASSERT(entry.range.length > 0 && intersect(entry.range, range()) == entry.range);
  forget(entry.range);
  entries.insert(first_ending_after(entries, entry.range.offset), entry);
}

}  // namespace tandem

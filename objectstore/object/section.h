#pragma once

#include <array>
#include <boost/container/small_vector.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "objectstore/addresses.h"
#include "objectstore/journal/range_index.h"
#include "objectstore/object/blob.h"

namespace tandem {

// Bytes of a block that were never written: ascending, and counted from the start of the block.
using Gaps = boost::container::small_vector<ByteRange, 2>;

struct Section {
  struct Gap {
    uint8_t block;
    uint16_t offset;
    uint16_t length;

    bool operator==(const Gap&) const = default;
  };
  // A block whose gaps would pass this has none: they count as written zeros.
  static constexpr size_t kMaxGaps = 32;

  BlockMask mapped = 0;
  BlockMask shared = 0;      // Of those: the ones that may have other owners.
  BlockMask lost = 0;        // Not mapped: their data was damaged, and reading them gives EIO.
  BlockMask compressed = 0;  // Neither: the live ones of the blobs.
  BlockMask untried = 0;     // Any that have changed since the compressor looked at their tile.
  std::array<Address, kSectionBlocks> addresses{};  // Zero unless mapped, as are the checksums.
  std::array<uint32_t, kSectionBlocks> crcs{};
  std::vector<Gap> gaps;  // Of mapped and compressed blocks, ascending. They hold zeros.
  std::vector<Blob> blobs;

  void map(uint32_t block, Address address, uint32_t crc, const Gaps& unwritten = {});
  // Its live blocks must be holes.
  void add_blob(Blob blob);
  void add_gaps(uint32_t block, const Gaps& unwritten);
  // Makes it a hole. A blob goes with its last live block.
  void unmap(uint32_t block);
  // The block must be compressed.
  const Blob& blob_of(uint32_t block) const;
  // Visits the address and the checksum of each block on the volume that it owns.
  template <typename Visit>
  void for_each_stored(Visit visit) const {
    for_each_block(mapped, [&](uint32_t block) { visit(addresses[block], crcs[block]); });
    for (const Blob& blob : blobs) {
      for (const Blob::Stored& one : blob.stored) visit(one.address, one.crc);
    }
  }
  Gaps gaps_of(uint32_t block) const;
  // Most of its blocks are near this one. Nothing if none is mapped.
  std::optional<Address> median_address() const;
  // All that are no holes.
  BlockMask held() const { return mapped | lost | compressed; }
  bool empty() const { return held() == 0; }
  bool operator==(const Section&) const = default;

  std::string encode() const;
  static Section decode(std::string_view bytes);
};

// A section, and the journal entries that lie over it.
struct SectionView {
  uint32_t index = 0;
  Section section;
  JournalEntries entries;  // In object offsets, ascending.

  ByteRange range() const { return {index * kSectionBytes, kSectionBytes}; }
  ByteRange range_of(uint32_t block) const {
    return {range().offset + block * kBlockBytes, kBlockBytes};
  }
  BlockMask touched_by(ByteRange bytes) const;

  BlockMask journaled() const;
  // Whether each block of an object of that size is mapped, and has no other owner.
  bool is_solid(uint64_t size) const {
    return section.mapped == touched_by({0, size}) && section.shared == 0;
  }
  // Whether the journal holds every one of these bytes.
  bool covers(ByteRange bytes) const;
  BlockMask data() const { return section.held() | journaled(); }
  // What neither the block on the volume, the journal nor `written` has bytes for.
  Gaps unwritten(uint32_t block, ByteRange written = {}) const;
  // Those for which replay will take a block without giving one back.
  BlockMask promised() const { return journaled() & (~section.mapped | section.shared); }

  // Takes the bytes out of the entries, and returns whether any had them.
  bool forget(ByteRange bytes);
  void overlay(const JournalEntry& entry);
};

}  // namespace tandem

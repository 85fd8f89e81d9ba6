// What ObjectData does with blobs.
#include "objectstore/object/object_data.h"

namespace tandem {

std::optional<CompressionPolicy> ObjectData::policy() const {
  return draft_.parts().policies.find(pool_, onode_.hint.flags);
}

void ObjectData::write_compressed(const CompressionPolicy& policy, ByteRange blocks,
                                  const Chunk& chunk, ByteRange written, bool cache) {
  const auto bytes_of = [&](ByteRange part) {
    return chunk.bytes.substr(part.offset - blocks.offset, part.length);
  };
  TileSet set(draft_, pool_, blocks.length);
  std::vector<ByteRange> raw;
  std::vector<ByteRange> whole_tiles;
  for (uint64_t offset = blocks.offset; offset < blocks.end();) {
    const ByteRange tile{round_down(offset, policy.tile_bytes), policy.tile_bytes};
    const ByteRange part = intersect(tile, blocks);
    SectionView& view = map_.at(offset);
    const BlockMask live = view.touched_by(part);
    // With its neighbours, a part of a tile may yet compress better.
    if ((view.data() & view.touched_by(tile) & ~live) == 0) {
      whole_tiles.push_back(tile);
    } else {
      view.section.untried |= live;
    }
    if (!set.add_blob(policy.algorithm, offset, bytes_of(part), live,
                      policy.allowance(std::popcount(live)))) {
      if (raw.empty() || raw.back().end() != offset) raw.push_back({offset, 0});
      raw.back().length += part.length;
    }
    offset = part.end();
  }

  set.allocate();
  set.write_with_record(cache);
  for (const TileSet::Tile& tile : set.tiles()) move_tile(tile, written);
  for (const ByteRange& part : raw) {
    Chunk own{bytes_of(part), chunk.owner};
    write_blocks(part, {&own, 1}, written, cache);
  }
  for (const ByteRange& tile : whole_tiles) mark_tried(tile);
}

void ObjectData::move_tile(const TileSet::Tile& tile, ByteRange written) {
  const Blob& blob = tile.blob;
  if (tile.is_raw) {
    return move_block(tile.section_offset + blob.first * kBlockBytes, blob.stored[0].address,
                      blob.stored[0].crc);
  }
  SectionView& view = map_.at(tile.section_offset);
  for_each_block(blob.live, [&](uint32_t block) {
    const Gaps gaps = view.unwritten(block, written);
    unmap(view, block);
    view.section.add_gaps(block, gaps);
  });
  view.section.add_blob(blob);
  Account& account = draft_.record().account_changes[pool_];
  account.blob_blocks += std::ssize(blob.stored);
  account.blob_bytes += blob.bytes;
}

// The blob's blocks may land in two sections. Each then has a copy, and is an owner.
void ObjectData::share_blob(Blob& blob, const SectionView& from, BlockMask wanted, uint64_t shift) {
  for (BlockMask rest = blob.live & wanted; rest != 0;) {
    const uint32_t first = std::countr_zero(rest);
    const uint64_t target = from.range_of(first).offset + shift;
    const int distance =
        static_cast<int>(target % kSectionBytes / kBlockBytes) - static_cast<int>(first);
    Section& to = map_.at(target).section;
    blob.shared = true;
    Blob copy = blob;
    copy.first += distance;
    copy.live = 0;
    for_each_block(rest, [&](uint32_t block) {
      const uint32_t moved = block + distance;
      if (moved >= kSectionBlocks) return;
      copy.live |= 1U << moved;
      to.add_gaps(moved, from.section.gaps_of(block));
      rest &= ~(1U << block);
    });
    to.add_blob(std::move(copy));
    for (const Blob::Stored& stored : blob.stored) draft_.add_owner(pool_, stored.address);
  }
}

// The caller then unmaps the block.
void ObjectData::leave_blob(Section& section, uint32_t block) {
  const Blob& blob = section.blob_of(block);
  // The blob may be longer than the tiles now are.
  section.untried |= blob.live;
  if (blob.live != 1U << block) return;
  for (size_t i = 0; i < blob.stored.size(); ++i) {
    draft_.drop_owner(pool_, blob.stored[i].address, blob.shared, blob.bytes_in(i));
  }
}

void ObjectData::mark_tried(ByteRange blocks) {
  for (auto& [index, view] : map_.within(blocks)) view.section.untried &= ~view.touched_by(blocks);
}

}  // namespace tandem

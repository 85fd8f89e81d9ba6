#include "objectstore/background/region_compression.h"

#include "objectstore/object/region.h"

namespace tandem {
namespace {

// On an HDD, a region whose other blobs lie in more places than this is brought together.
constexpr size_t kMaxBlobPieces = 8;

ByteRange range_between_ends(const SectionView& view, BlockMask blocks) {
  if (blocks == 0) return {view.range().offset, 0};
  const uint64_t start = view.range_of(std::countr_zero(blocks)).offset;
  return {start, view.range_of(kSectionBlocks - 1 - std::countl_zero(blocks)).end() - start};
}

}  // namespace

RegionCompression::RegionCompression(const Draft::Parts& parts, uint64_t keep_blocks,
                                     std::string owner, const Onode& onode, uint32_t region,
                                     Scope scope, uint64_t most_bytes)
    : draft_(parts, keep_blocks),
      owner_(std::move(owner)),
      pool_(keys::owning_pool(keys::parse_object(owner_).pool)),
      inode_(onode.inode),
      scope_(scope),
      policy_(parts.policies.find(pool_, onode.hint.flags)),
      map_(parts.maps, onode) {
  if (scope == Scope::journal && !policy_) return;
  ShareTable shares(parts.database);
  for (const auto& [index, view] : map_.within(region_range(region))) {
    const uint64_t tile_bytes = tile_bytes_in(view);
    for (uint64_t offset = view.range().offset; offset < view.range().end(); offset += tile_bytes) {
      if (!tiles_.empty() && (tiles_.size() + 1) * tile_bytes > most_bytes) break;
      const BlockMask blocks = view.touched_by({offset, tile_bytes});
      scope == Scope::journal ? plan_from_journal(view, blocks)
                              : plan_untried(view, blocks, shares);
    }
  }
  if (policy_ && parts.reads.volume.io.seeks() && most_bytes >= kRegionBytes) keep_together();

  uint64_t bytes = 0;
  for (const Tile& tile : tiles_) bytes += tile.range.length;
  buffer_ = Buffer(bytes);
  char* memory = buffer_.data();
  for (Tile& tile : tiles_) tile.memory = std::exchange(memory, memory + tile.range.length);
}

// After a change of the pool's sizes, or a clone to another offset, a blob may lie in two tiles.
// It gives nothing back unless all of it goes, so the tiles are then longer.
uint64_t RegionCompression::tile_bytes_in(const SectionView& view) const {
  uint64_t bytes = policy_ ? policy_->tile_bytes : kSectionBytes;
  for (const Blob& blob : view.section.blobs) {
    const ByteRange range = range_between_ends(view, blob.live);
    while (range.offset / bytes != (range.end() - 1) / bytes) bytes *= 2;
  }
  return bytes;
}

void RegionCompression::plan_from_journal(const SectionView& view, BlockMask blocks) {
  const BlockMask live = view.journaled() & blocks;
  bool covered = std::popcount(live) > 1;
  for_each_block(view.section.held() & blocks,
                 [&](uint32_t block) { covered = covered && view.covers(view.range_of(block)); });
  if (!covered) return;
  for (const JournalEntry& entry : view.entries) {
    boundary_ = std::max(boundary_, entry.position + entry.range.length);
  }
  // Each block is either promised to the journal, or gives back its old one.
  tiles_.push_back({.view = &view,
                    .blocks = blocks,
                    .live = live,
                    .held = static_cast<uint32_t>(std::popcount(live)),
                    .range = range_between_ends(view, live)});
}

void RegionCompression::plan_untried(const SectionView& view, BlockMask blocks,
                                     ShareTable& shares) {
  const Section& section = view.section;
  const bool untried = (section.untried & blocks) != 0;
  if ((!untried && (section.compressed & blocks) == 0) || (view.journaled() & blocks) != 0) return;
  // Where the pool has ceased to compress, only blobs can give something back.
  const BlockMask raw = policy_ ? section.mapped & blocks : 0;
  Tile tile{.view = &view,
            .blocks = blocks,
            .live = raw,
            .held = static_cast<uint32_t>(std::popcount(raw))};
  bool shared = false;
  for_each_block(raw & section.shared, [&](uint32_t block) {
    shared = shared || shares.extra_owners(section.addresses[block]) > 0;
  });
  for (const Blob& blob : section.blobs) {
    if ((blob.live & blocks) == 0) continue;
    tile.live |= blob.live;
    tile.held += blob.stored.size();
    shared = shared || (blob.shared && !blob.stored.empty() &&
                        shares.extra_owners(blob.stored[0].address) > 0);
  }
  // A copy would take space for good. The tile stays untried until the snapshot is gone.
  if (shared) return;
  if (tile.held == 0) tile.live = 0;
  tile.range = range_between_ends(view, tile.live);
  (untried ? tiles_ : unchanged_).push_back(tile);
}

void RegionCompression::keep_together() {
  size_t pieces = 0;
  Address next;
  for (const Tile& tile : unchanged_) {
    for (const Blob& blob : tile.view->section.blobs) {
      if ((blob.live & tile.live) == 0 || blob.stored.empty()) continue;
      pieces += std::exchange(next, blob.stored.back().address + 1) != blob.stored[0].address;
    }
  }
  if (tiles_.empty() || pieces <= kMaxBlobPieces) return;
  for (Tile& tile : unchanged_) tile.must_move = true;
  tiles_.insert(tiles_.end(), unchanged_.begin(), unchanged_.end());
  std::ranges::sort(tiles_, {}, [](const Tile& tile) { return tile.range.offset; });
}

void RegionCompression::read(DataRead& read) {
  for (const Tile& tile : tiles_) {
    std::memset(tile.memory, 0, tile.range.length);
    for_each_block(tile.live, [&](uint32_t block) {
      const ByteRange range = tile.view->range_of(block);
      read.add(map_, range, tile.memory + (range.offset - tile.range.offset));
    });
  }
  draft_.parts().counters.compressor_read_bytes += buffer_.size();
}

TileSet& RegionCompression::compress(const DataRead& read) {
  TileSet& set = set_.emplace(draft_, pool_, buffer_.size());
  for (Tile& tile : tiles_) {
    // Damaged data stays as it is, for replay or a scrub to find. An I/O error may pass.
    tile.tried = !read.damage().unreadable(tile.memory, tile.range.length);
    if (tile.live != 0 && !read.damage().touches(tile.memory, tile.range.length)) {
      compress_tile(tile);
    }
  }
  set.allocate();
  return set;
}

void RegionCompression::compress_tile(Tile& tile) {
  const Section& section = tile.view->section;
  const std::string_view bytes(tile.memory, tile.range.length);
  const uint32_t live = std::popcount(tile.live);
  const uint32_t most = tile.must_move ? tile.held : tile.held - 1;
  tile.moved = policy_ && set_->add_blob(policy_->algorithm, tile.range.offset, bytes, tile.live,
                                         std::min(policy_->allowance(live), most));
  if (tile.moved || live >= tile.held) return;
  // What is left of its blobs takes less as it is.
  for_each_block(tile.live & section.compressed, [&](uint32_t block) {
    const uint64_t offset = tile.view->range_of(block).offset;
    set_->add_raw(offset, bytes.substr(offset - tile.range.offset, kBlockBytes));
  });
}

Draft* RegionCompression::apply() {
  if (scope_ == Scope::journal && set_.value().tiles().empty()) return nullptr;
  ObjectSlot slot(draft_, owner_, pool_, 0);
  if (!slot.object || slot.object->onode.inode != inode_) return nullptr;
  ObjectData& data = slot.object->data;
  if (!std::ranges::all_of(tiles_, [&](const Tile& tile) {
        return data.map().at(tile.view->range().offset).section == tile.view->section;
      })) {
    return nullptr;
  }
  for (const TileSet::Tile& tile : set_.value().tiles()) data.move_tile(tile);
  for (const Tile& tile : tiles_) {
    if (scope_ == Scope::journal && !tile.moved) continue;
    if (scope_ == Scope::journal) data.drop_replayed(tile.range, boundary_);
    if (tile.tried) data.mark_tried(range_between_ends(*tile.view, tile.blocks));
  }
  slot.finish();
  return draft_.changes().empty() ? nullptr : &draft_;
}

}  // namespace tandem

#pragma once

#include "objectstore/object/object_edit.h"
#include "objectstore/space/share_table.h"

namespace tandem {

// Compresses tiles of one region anew. The steps are plan, read, compress, and apply; the caller
// writes the new blocks in between. It must keep the old blocks in place until they have been read.
class RegionCompression {
 public:
  enum class Scope {
    journal,  // The tiles whose data is all in the journal, so that no disk is read for them.
    untried,  // The tiles that have changed, if they have no other owner and no journal data.
  };

  // Makes the plan, for about `most_bytes` of data at most. The caller has the object's lock.
  RegionCompression(const Draft::Parts& parts, uint64_t keep_blocks, std::string owner,
                    const Onode& onode, uint32_t region, Scope scope, uint64_t most_bytes);

  const std::string& owner() const { return owner_; }
  bool has_work() const { return !tiles_.empty(); }
  // It needs twice as much memory.
  uint64_t data_bytes() const { return buffer_.size(); }

  void read(DataRead& read);
  // Also allocates. Returns the new blocks.
  TileSet& compress(const DataRead& read);
  // Returns the draft to commit, or null if the object has changed meanwhile or there is nothing to
  // do. The caller holds the object's lock.
  Draft* apply();

 private:
  struct Tile {
    const SectionView* view;
    BlockMask blocks;        // All of it.
    BlockMask live;          // Those with data. None if it only has to be marked as tried.
    uint32_t held = 0;       // The blocks that it would give back.
    bool must_move = false;  // It moves even for no gain, to lie with the others.
    ByteRange range;         // From its first live block to its last.
    char* memory = nullptr;
    bool tried = false;
    bool moved = false;
  };

  uint64_t tile_bytes_in(const SectionView& view) const;
  void plan_from_journal(const SectionView& view, BlockMask blocks);
  void plan_untried(const SectionView& view, BlockMask blocks, ShareTable& shares);
  void keep_together();
  void compress_tile(Tile& tile);

  Draft draft_;
  const std::string owner_;
  const int64_t pool_;
  const keys::Inode inode_;
  const Scope scope_;
  const std::optional<CompressionPolicy> policy_;
  BlockMap map_;
  std::vector<Tile> tiles_;
  std::vector<Tile> unchanged_;  // Those that could move, while the plan is made.
  LogPosition boundary_;
  Buffer buffer_;
  std::optional<TileSet> set_;
};

}  // namespace tandem

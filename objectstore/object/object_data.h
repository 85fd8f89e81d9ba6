#pragma once

#include <map>
#include <string>

#include "objectstore/object/block_map.h"
#include "objectstore/object/data_read.h"
#include "objectstore/object/draft.h"
#include "objectstore/object/tile_set.h"
#include "objectstore/transaction.h"

namespace tandem {

// Changes one object's data within a draft. The bytes of a block beyond the object's size are
// always zeros. Damaged data that a change needs does not fail it: the block is marked lost.
class ObjectData {
 public:
  // Writes up to `max_journal_write` go to the journal. Unless that is 0, short-lived data does
  // too.
  ObjectData(Draft& draft, int64_t pool, Onode& onode, uint64_t max_journal_write);

  // With `cache`, blocks that go to the volume stay in the data cache.
  void write(uint64_t offset, const Payload& data, bool cache = false);
  // What it has in the journal will go past an SSD cache.
  void set_uncached() { uncached_ = true; }
  void zero(ByteRange range);
  void truncate(uint64_t size);
  // The source may be this object.
  void copy_from(ObjectData& source, ByteRange range, uint64_t offset);

  // For replay, which has written the block already. Its old address may be the new one. It holds
  // no bytes but those that it had, those in the journal, and `written`.
  void move_block(uint64_t offset, Address address, uint32_t crc, ByteRange written = {});
  // The same for a tile that has been allocated.
  void move_tile(const TileSet::Tile& tile, ByteRange written = {});
  void lose_block(uint64_t offset);
  // Has a section's blocks at new addresses, as far as `moves` names them. The first owner to do so
  // for a block takes the draft's allocation, and the others share it.
  struct Move {
    Address to;
    bool has_owner = false;
  };
  void relocate(uint32_t section, std::map<Address, Move>& moves);
  // The compressor need not look at these blocks until they change.
  void mark_tried(ByteRange blocks);
  // The object's sections, with the changes so far.
  BlockMap& map() { return map_; }
  // Takes out of the journal what lies in the range and came into the log before `boundary`.
  void drop_replayed(ByteRange range, LogPosition boundary);

  // Adds the changes to the draft, and brings the onode's count of blocks up to date. Once only.
  void finish(const std::string& key, bool renamed);

 private:
  // Whole blocks in aligned memory.
  struct Chunk {
    std::string_view bytes;
    std::shared_ptr<const void> owner;
  };

  void write_to_volume(ByteRange range, const Payload& data, bool cache);
  void write_blocks(ByteRange blocks, std::span<Chunk> chunks, ByteRange written, bool cache);
  std::vector<Chunk> whole_blocks(ByteRange range, const Payload& data,
                                  std::vector<uint64_t>& lost);
  void run_for_change(DataRead& read);
  void zero_within_block(ByteRange range);
  void punch(ByteRange blocks);
  void copy_bytes(ObjectData& source, ByteRange range, uint64_t offset);
  void share_blocks(ObjectData& source, ByteRange blocks, uint64_t offset);
  void unmap(SectionView& view, uint32_t block);
  void add_entry(const JournalEntry& entry);
  void forget_entries(ByteRange range);
  void release_log_of(uint32_t region);
  void edit_journal(ByteRange range, std::optional<LogPosition> position);
  void update_solidity();
  void update_holes();
  uint32_t zone_of(uint32_t region) const;
  void account_for_losses(const std::string& key);
  void extend_to(uint64_t end) { onode_.size = std::max(onode_.size, end); }

  // object_data_compression.cc
  std::optional<CompressionPolicy> policy() const;
  void write_compressed(const CompressionPolicy& policy, ByteRange blocks, const Chunk& chunk,
                        ByteRange written, bool cache);
  void share_blob(Blob& blob, const SectionView& from, BlockMask wanted, uint64_t shift);
  void leave_blob(Section& section, uint32_t block);

  Draft& draft_;
  const int64_t pool_;
  Onode& onode_;
  const uint64_t max_journal_write_;
  const uint64_t size_before_;
  const uint64_t stored_bytes_before_;
  bool uncached_ = false;
  bool finished_ = false;
  BlockMap map_;
  std::map<uint32_t, JournalEdit> edits_;  // By region.
};

}  // namespace tandem

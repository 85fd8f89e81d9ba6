#pragma once

#include <optional>
#include <string>
#include <vector>

#include "objectstore/background/home_writer.h"
#include "objectstore/background/worker_log.h"
#include "objectstore/base/lock_table.h"
#include "objectstore/object/data_read.h"
#include "objectstore/object/draft.h"
#include "objectstore/object/home_placer.h"

namespace tandem {

// Brings one region's blocks home: those in the journal and, where it pays, those that strayed.
// The steps are plan, read, write and commit; a batch takes each for all its regions together.
// The caller holds the object's home lock throughout. Small writes and reads go on meanwhile.
//
// A block is overwritten in place only if the journal holds all of it and nobody shares it, so
// that a torn write costs nothing. Any other block moves to a free one.
class RegionMove {
 public:
  enum class Goal { replay, tidy };

  // They must outlive the move.
  struct Parts {
    const Draft::Parts& drafts;
    const Journal& journal;
    const HomePlacer& placer;
    const Space& space;
    LockTable& object_locks;
    const HomeWriter& writer;
    WorkerLog& log;
  };

  // Reads the metadata and allocates. It takes about `borrow_blocks` at most beyond those promised
  // to the journal; the rest of the region then waits for another move.
  RegionMove(const Parts& parts, std::string owner, keys::Part region, Goal goal,
             uint64_t borrow_blocks);

  keys::Part region() const { return region_; }
  const std::string& owner() const { return owner_; }
  uint64_t bytes() const { return buffer_.size(); }
  uint64_t borrowed_blocks() const { return borrowed_; }

  void read(DataRead& read);
  // Whether going on would lose journal data to an I/O error.
  bool met_io_error(const DataRead& read) const;
  void write(const DataRead& read, std::vector<HomeWrite>& writes);
  void commit();

  // Whether tidying left no stray block in the region.
  bool tidied() const { return at_home_; }

 private:
  struct Block {
    uint32_t number;  // Within the region.
    Address address;
    bool journaled;
    bool in_place;
    bool damaged = false;
    uint32_t crc = 0;
  };

  void plan(const Onode& onode, Goal goal, uint64_t borrow_blocks);
  void choose_journaled(uint64_t borrow_blocks);
  bool try_to_gather(const Onode& onode, const RegionBlocks& moving);
  void list_blocks(const RegionBlocks& moving, const Extents& extents);
  uint64_t offset_of(const Block& block) const;
  char* memory_of(size_t index) const { return buffer_.data() + index * kBlockBytes; }

  const Parts& parts_;
  const std::string owner_;
  const keys::Part region_;
  const int64_t pool_;
  std::optional<Draft> draft_;
  std::optional<BlockMap> map_;  // None if the owner has no such region.
  ByteRange range_;              // The part of the region that leaves the journal.
  LogPosition boundary_;         // Entries from here on came after the plan.
  RegionBlocks journaled_;
  RegionBlocks in_place_;
  std::vector<Block> blocks_;
  Buffer buffer_;
  uint64_t borrowed_ = 0;
  bool uncached_ = false;
  bool at_home_ = true;
  bool rewritten_ = false;
};

}  // namespace tandem

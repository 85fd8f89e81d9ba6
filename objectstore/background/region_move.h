#pragma once

#include <optional>
#include <vector>

#include "objectstore/background/home_writer.h"
#include "objectstore/background/move_plan.h"
#include "objectstore/background/stray_list.h"
#include "objectstore/background/worker_log.h"
#include "objectstore/base/lock_table.h"

namespace tandem {

// Moves blocks of one region on the HDD: those in the journal and, where it pays, others. The steps
// are plan, read, write and commit; a batch takes each for all its regions together. The caller
// holds the object's home lock throughout. Journaled writes and reads go on meanwhile.
class RegionMove {
 public:
  using Goal = MovePlan::Goal;

  // They must outlive the move.
  struct Parts {
    const MovePlan::Parts& plans;
    LockTable& object_locks;
    StrayList& strays;
    WorkerLog& log;
  };

  struct Order {
    keys::Part region;
    std::string owner;
    Goal goal;
    std::string list_key;  // The entry of the cleaner's list that asks for it, if any.
  };

  // Reads the metadata and allocates. See MovePlan for `borrow_blocks`.
  RegionMove(const Parts& parts, Order order, uint64_t borrow_blocks);

  keys::Part region() const { return order_.region; }
  const std::string& owner() const { return order_.owner; }
  bool has_blocks() const { return !blocks_.empty(); }
  // The requests that its writes take.
  size_t extents() const;
  uint64_t memory_bytes() const;
  uint64_t borrowed_blocks() const { return borrowed_blocks_; }
  // Whether it makes strays of small writes, which are best brought home together later.
  bool defers_seeks() const { return defers_seeks_; }

  void read(DataRead& read);
  // Whether going on would lose journal data to an I/O error.
  bool met_io_error(const DataRead& read) const;
  void write(const DataRead& read, std::vector<HomeWrite>& writes);
  void commit();

 private:
  struct Block {
    uint32_t number;  // Within the region.
    Address address;
    bool journaled;
    bool in_place;
    bool damaged = false;
    uint32_t crc = 0;
  };
  // What becomes of the region's entry in the cleaner's list.
  struct Listing {
    std::string old_key;
    std::string key;
    bool needs_cleaning;
    uint64_t pieces;
  };

  bool is_cleaning() const { return !order_.list_key.empty(); }
  void adopt(const MovePlan& plan);
  void commit_without_object(StrayList::Edit& list);
  void update_list(StrayList::Edit& list, Onode& onode) const;
  uint64_t offset_of(const Block& block) const;
  char* memory_of(size_t index) const { return buffer_.data() + index * kBlockBytes; }

  const Parts& parts_;
  const Draft::Parts& drafts_;
  const Order order_;
  const int64_t pool_;
  Draft draft_;
  std::optional<BlockMap> map_;  // None if the owner has no such region.
  ByteRange range_;
  LogPosition boundary_;
  std::vector<Block> blocks_;
  Buffer buffer_;
  std::optional<Listing> listing_;
  uint64_t borrowed_blocks_ = 0;
  bool uncached_ = false;
  bool rewrites_ = false;
  bool hurries_ = false;
  bool defers_seeks_ = false;
};

}  // namespace tandem

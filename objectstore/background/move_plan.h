#pragma once

#include "objectstore/object/home_placer.h"
#include "objectstore/space/space.h"

namespace tandem {

// Decides where a region's blocks go, and allocates for them. The caller holds the object's home
// lock, and shares its object lock.
//
// A block is overwritten in place only if the journal holds all of it and nobody shares it, so
// that a torn write costs nothing. Any other block moves to a free one.
class MovePlan {
 public:
  enum class Goal {
    replay,   // The journal's blocks go home.
    hurry,    // The same, but they become strays where that saves the disk time for now.
    rush,     // They become strays even where that costs the cleaner as much later.
    regroup,  // The strays become one piece, unless they are many. Then they go home.
    clean,    // The strays go home too.
  };

  // They must outlive the plan.
  struct Parts {
    const Draft::Parts& drafts;
    const HomePlacer& placer;
    const Space& space;
    bool keeps_addresses;  // A block that moves would leave an SSD cache.
  };

  // It takes about `borrow_blocks` at most beyond those promised to the journal and those that the
  // store can spare. The rest of the region then waits for another move.
  MovePlan(const Parts& parts, Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
           keys::Part region, Goal goal, uint64_t borrow_blocks);

  ByteRange range;       // The part of the region that leaves the journal.
  LogPosition boundary;  // Entries from here on came after the plan.
  RegionBlocks journaled;
  RegionBlocks moving;  // The other journaled blocks are overwritten in place.
  Extents places;       // For those that move.
  uint64_t borrowed_blocks = 0;
  bool rewrites = false;  // It gives the region a new home.
  bool hurries = false;   // It makes strays on purpose.
  // As it will be. There is none if nothing moves, and the region has no strays on record.
  std::optional<RegionLayout> layout;
  std::string old_list_key;

 private:
  void choose_journaled(uint64_t borrow_blocks);
  void choose_places(Goal goal);
  bool try_to_hurry();
  bool try_to_regroup();
  bool try_to_rewrite();
  bool try_to_clean();
  void go_home();
  void append(Goal goal);
  bool can_spare(const RegionBlocks& blocks) const;
  RegionBlocks shared_with_others() const;

  const Parts& parts_;
  Draft& draft_;
  const int64_t pool_;
  BlockMap& map_;
  const keys::Part region_;
  RegionBlocks in_place_;  // Those that could be overwritten.
};

}  // namespace tandem

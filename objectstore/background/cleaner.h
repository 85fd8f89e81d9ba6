#pragma once

#include "objectstore/background/move_batch.h"

namespace tandem {

// Brings strays home, in passes over the disk in the order of the homes. The strays of neighbouring
// regions lie together, so it reads them in a few requests. A visit to a home costs the disk about
// one turn for each of its tracks, however many strays there are. So in a hurry a pass visits only
// some homes, and *regroups* the strays of each other region into one piece.
//
// The caller holds the replayer's lock.
class Cleaner {
 public:
  enum class Pace { leisurely, hurried };

  Cleaner(const MoveBatch::Parts& parts, const ZoneAllocator& allocator, const ReadAhead& ahead,
          Clock::Duration batch_time);

  // Replay has made that many pieces in order to save seeks. The more pieces there are, the more of
  // these must be made up for by cleaning.
  void charge(size_t pieces);
  bool is_owed() const { return owed_pieces_ > 0; }
  // Whether more is owed than can wait for a good moment.
  bool is_overdue() const;
  // Does a batch, and says whether there was anything to do.
  bool step(Pace pace);

 private:
  double zones_in_use() const;
  bool list_untidy_objects();
  void list_regions_of(const std::string& owner);
  bool clean_next_regions(Pace pace);
  RegionMove::Goal goal_for(const std::string& key, Pace pace) const;
  bool start_pass();
  bool take_entries(Pace pace, std::optional<MoveBatch>& batch);
  void forget(const std::string& key);

  const MoveBatch::Parts& parts_;
  const Draft::Parts& drafts_;
  StrayList& strays_;
  const ZoneAllocator& allocator_;
  const ReadAhead& ahead_;
  BatchSizer sizer_;
  std::string cursor_;  // The last key that this pass has seen.
  uint64_t passes_ = 0;
  bool pass_has_worked_ = false;
  bool retries_waiting_ = false;
  std::optional<Clock::Duration> last_retry_;
  double owed_pieces_ = 0;
};

}  // namespace tandem

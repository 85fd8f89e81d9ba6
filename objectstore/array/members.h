#pragma once

#include <condition_variable>
#include <list>

#include "objectstore/array/missed_zones.h"
#include "objectstore/device/chunk_io.h"

namespace tandem {

// Writes to an array's members. A write returns when it is durable, and when the devices also say
// which members lack it. Thread-safe.
class Members {
 public:
  using Zones = kv::BitTree::Range;

  // Waits for the writes to these zones, and keeps others out while it lives.
  class Fence {
   public:
    Fence(Members& members, Zones zones);
    ~Fence();
    Fence(const Fence&) = delete;
    Fence& operator=(const Fence&) = delete;

   private:
    Members& members_;
    std::list<Zones>::iterator entry_;
  };

  Members(Roster& roster, double bit_tree_share, Counters& counters)
      : roster_(roster), missed_(roster, bit_tree_share, counters) {}

  // Comes before the first write.
  void start();
  void set_bit_tree_share(double share) {
    const std::lock_guard lock(record_mutex_);
    missed_.set_share(share);
  }
  bool started() const { return started_; }

  void write(ChunkIos& chunks);
  // Drops the members that do not answer, which throws if too few are left. To be called before
  // a chunk is given up: its devices may only be away.
  void probe();
  // Must follow any other write in which a member may have been dropped.
  void record_losses();

  // What a member that returns may lack, once the writes under way have ended.
  std::vector<Zones> missed_zones();
  // These have caught up. Returns those that are trusted now.
  ec::Mask trust(const Roster::View& seen, ec::Mask seats);

 private:
  using Writes = std::list<std::vector<uint64_t>>;  // The zones of each, ascending.

  void end_write(Writes::iterator write);

  Roster& roster_;
  std::atomic<bool> started_ = false;
  std::mutex record_mutex_;  // Held while losses are recorded. Guards the next.
  MissedZones missed_;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable changed_;
  Writes writes_;
  std::list<Zones> fences_;
  // Written since no write was last under way. A flush that fails may lose these too.
  std::set<uint64_t> recent_;
};

}  // namespace tandem

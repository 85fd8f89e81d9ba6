#pragma once

#include "objectstore/replay/replayer.h"

namespace tandem {

// The SSD cache's background work: promotions, and write-back in sweeps across the HDD.
// Thread-safe; on any other store it does nothing.
class CacheKeeper {
 public:
  CacheKeeper(Core& core, Checkpointer& checkpointer, Replayer& replayer)
      : core_(core), checkpointer_(checkpointer), replayer_(replayer) {}
  ~CacheKeeper() { stop(); }

  void start();
  void stop();

  // Does a batch of each if it is due, and says whether it did.
  bool step();
  // Starts a sweep at full speed, after which nothing that is dirty now will be.
  void flush();

 private:
  double disk_share() const;
  void write_back(size_t blocks);
  void copy_home(std::span<const CacheMap::Entry> entries);
  void clean_tree();

  Core& core_;
  Checkpointer& checkpointer_;
  Replayer& replayer_;
  // The replayer's lock guards all below.
  Address cursor_;
  bool recovering_ = true;   // The first sweep since mount.
  uint64_t unreadable_ = 0;  // In this sweep.
  Clock::Duration resume_at_{};
  Clock::Duration batch_ended_{};
  Clock::Duration batch_time_{};
};

}  // namespace tandem

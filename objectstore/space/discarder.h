#pragma once

#include "kv/base/fair_mutex.h"
#include "objectstore/core.h"

namespace tandem {

// Tells the SSDs of freed space, one zone at a time and within the setting `discard_rate`. The
// blocks count as used meanwhile, so no write can meet a discard. Each mount goes over all zones.
class Discarder {
 public:
  explicit Discarder(Core& core) : core_(core) {}
  ~Discarder() { stop(); }

  void start();
  void stop() { worker_.stop(); }
  // Waits until the blocks that it holds are free again.
  std::unique_lock<FairMutex> pause() { return std::unique_lock(mutex_); }
  // Does a zone if one is due, and says whether it did.
  bool step();

 private:
  Core& core_;
  FairMutex mutex_;  // Guards the next two.
  bool supported_ = true;
  Clock::Duration due_{};
  Worker worker_;
};

}  // namespace tandem

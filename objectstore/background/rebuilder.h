#pragma once

#include <deque>

#include "kv/base/worker.h"
#include "objectstore/array/array.h"
#include "objectstore/background/upkeep.h"
#include "objectstore/background/worker_log.h"

namespace tandem {

// Brings an array's members up to date that are attached and not trusted: a replacement in all
// zones, and one that has returned in those that it missed. Thread-safe.
//
// It treats every stripe in use as if its parity were right. Those of which that is not true are
// written again by the parity commit that ends the rebuild.
class Rebuilder final : public Upkeep {
 public:
  struct Parts {
    Array& array;
    MetadataStorage& storage;
    WorkerLog& log;
    Health& health;
    Scheduling scheduling;
  };

  explicit Rebuilder(const Parts& parts) : parts_(parts) {}
  ~Rebuilder() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }
  void wake() { worker_.wake(); }

  // Does some zones, or ends the rebuild. False if no member needs one.
  bool step();

 private:
  void plan(Roster::Snapshot view);
  std::vector<Members::Zones> take_batches();
  uint64_t zones_left() const;
  void copy(Members::Zones zones, StripeBuffer& buffer);
  size_t copy_what_can_be_computed(Members::Zones zones, StripeBuffer& buffer);
  void finish();

  const Parts parts_;

  std::mutex mutex_;       // Held for a step. Guards all below.
  Roster::Snapshot seen_;  // From when the rebuild was planned; null if there is none.
  ec::Mask targets_ = 0;
  std::deque<Members::Zones> left_;
  std::atomic<uint64_t> unsaved_stripes_ = 0;
  uint64_t planned_zones_ = 0;
  std::deque<StripeBuffer> buffers_;
  Worker worker_;
};

}  // namespace tandem

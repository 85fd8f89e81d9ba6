#pragma once

#include "kv/base/worker.h"
#include "objectstore/background/upkeep.h"
#include "objectstore/base/counters.h"
#include "objectstore/base/health.h"
#include "objectstore/base/live_options.h"
#include "objectstore/space/space.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Tells the SSDs of freed space, one zone at a time and within the setting `discard_rate`. The
// blocks count as used meanwhile, so no write can meet a discard. Each mount goes over all zones.
class Discarder final : public Upkeep {
 public:
  struct Parts {
    const Volume& volume;
    Allocator& allocator;
    const Space& space;
    const LiveOptions& options;
    Counters& counters;
    Health& health;
  };

  explicit Discarder(const Parts& parts) : parts_(parts) {}
  ~Discarder() override { stop(); }

  // It starts no thread until there is a rate, so it is called again once that is set.
  void start() override;
  void stop() override { worker_.stop(); }
  Pause pause() override { return Pause(mutex_); }
  // Does a zone if one is due, and says whether it did.
  bool step();

 private:
  const Parts parts_;
  bool started_ = false;
  FairMutex mutex_;  // Guards the next two.
  bool supported_ = true;
  Clock::Duration due_{};
  Worker worker_;
};

}  // namespace tandem

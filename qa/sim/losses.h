#pragma once

#include <string>

#include "ec/mask.h"
#include "objectstore/store.h"
#include "qa/sim/injector.h"

namespace tandem::sim {

// Takes members of an array away, and brings them or replacements back, as an operator would.
class Losses {
 public:
  // `members` are in the order of their seats.
  Losses(Devices members, Machine& machine, Injector& injector, uint64_t seed, Report& report);

  ec::Mask gone() const { return gone_; }
  // What the OSD finds when it starts.
  Devices devices();
  // All their requests fail from now on.
  void lose(ec::Mask seats);
  // Each comes back as it was, or is replaced by a blank one. `store` may be null.
  void restore(ec::Mask seats, Store* store);

 private:
  Devices members_;
  Machine& machine_;
  Injector& injector_;
  Random random_;
  Report& report_;
  ec::Mask gone_ = 0;
};

// Every set of from 1 to `most` of that many seats.
std::vector<ec::Mask> combinations(uint32_t seats, uint32_t most);

}  // namespace tandem::sim

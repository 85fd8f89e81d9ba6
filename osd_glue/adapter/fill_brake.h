#pragma once

#include <cstdint>

#include "objectstore/clock.h"
#include "objectstore/statistics.h"

namespace tandem::glue {

// Ceph stops writes at 95% full, but takes several seconds to notice, and a transaction that finds
// no space ends the OSD. So the last part of a store may only shrink by a fixed fraction each
// second. That slows nothing but a writer who would use it all up in about the time Ceph needs.
//
// This is the rule alone; the Dispatcher enforces it. Not thread-safe.
class FillBrake {
 public:
  // Whether a transaction of that size may be acknowledged, which invites another like it.
  bool take(uint64_t bytes);
  // Grants new credit by the free space. `next_bytes` is what take() has refused.
  void renew(const SpaceUsage& usage, Clock::Duration now, uint64_t next_bytes);

 private:
  uint64_t credit_bytes_ = 0;
  uint64_t max_cost_bytes_ = UINT64_MAX;  // Or a large transaction could wait for ever.
  double floor_bytes_ = 0;                // The free space that has to remain for now.
  Clock::Duration floor_time_{};
};

}  // namespace tandem::glue

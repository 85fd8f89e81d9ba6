#include "osd_glue/adapter/fill_brake.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kv/base/units.h"

namespace tandem::glue {
namespace {

// An OSD reads statfs each second, but compares it with the limits only every sixth at worst.
// Then a busy monitor takes seconds more to publish the map.
constexpr std::chrono::duration<double> kHalfLife{6};
constexpr double kBurstShare = 0.1;  // Of the free space.

// A quarter, and room for what clients have in flight, which no brake can hold.
uint64_t braked_bytes(const SpaceUsage& usage) { return usage.total_bytes / 4 + 128 * kMiB; }

}  // namespace

bool FillBrake::take(uint64_t bytes) {
  const uint64_t cost = std::min(bytes, max_cost_bytes_);
  if (cost > credit_bytes_) return false;
  credit_bytes_ -= cost;
  return true;
}

void FillBrake::renew(const SpaceUsage& usage, Clock::Duration now, uint64_t next_bytes) {
  // Never 0, or the floor could not get below it and a full store could not be emptied.
  const uint64_t room = usage.available_bytes + usage.total_bytes / 1000;
  max_cost_bytes_ = room / 2;
  const auto room_after = static_cast<double>(room - std::min(next_bytes, max_cost_bytes_));
  const double highest =
      std::min(room_after * (1 - kBurstShare), static_cast<double>(braked_bytes(usage)));
  floor_bytes_ *= std::exp2(-(now - std::exchange(floor_time_, now)) / kHalfLife);
  floor_bytes_ = std::max(floor_bytes_, highest);
  credit_bytes_ = minus(room, static_cast<uint64_t>(floor_bytes_));
}

}  // namespace tandem::glue

#include "objectstore/background/rests.h"

#include <algorithm>

namespace tandem {
namespace {

constexpr int kRestsForABatch = 9;
// Beyond this the pacer would delay even a lone writer.
constexpr double kFillAtTheEnd = 0.97;

}  // namespace

void Rests::begin(Point now, Clock::Duration batch_time, double share) {
  start_ = now;
  time_ = kRestsForABatch * batch_time;
  room_ = share * (kFillAtTheEnd - now.fill);
}

bool Rests::end(Point now, bool writers_pause) {
  if (time_ == Clock::Duration::zero()) return true;
  const double by_time =
      static_cast<double>((now.time - start_.time).count()) / static_cast<double>(time_.count());
  const double by_room = room_ > 0 ? (now.fill - start_.fill) / room_ : 1;
  if (std::max(by_time, by_room) < (writers_pause ? 0.5 : 1)) return false;
  cut_short_ |= by_room > 2 * by_time;
  time_ = {};
  return true;
}

}  // namespace tandem

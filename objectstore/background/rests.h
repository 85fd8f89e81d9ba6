#pragma once

#include "objectstore/clock.h"

namespace tandem {

// Spreads a sweep out beside a few writers on a bare HDD, each of whose commits would otherwise
// wait for a slice of it. After a batch, replay *rests* for nine times as long, but only until the
// writers have used that batch's share of the room in the log. Not thread-safe.
class Rests {
 public:
  // A moment, and how full the log is then.
  struct Point {
    Clock::Duration time{};
    double fill = 0;
  };

  // The batch was that `share` of what its sweep had left.
  void begin(Point now, Clock::Duration batch_time, double share);
  // Says whether a batch is due. In a pause of the writers, half a rest is enough.
  bool end(Point now, bool writers_pause);

  // Whether the writers have cut a rest of this sweep to under half, so that it has to be quicker.
  bool are_cut_short() const { return cut_short_; }
  void note_new_sweep() { cut_short_ = false; }

 private:
  Point start_;
  Clock::Duration time_{};  // Zero between rests.
  double room_ = 0;
  bool cut_short_ = false;
};

}  // namespace tandem

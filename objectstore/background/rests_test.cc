#include "objectstore/background/rests.h"

#include <gtest/gtest.h>

namespace tandem {
namespace {

using namespace std::chrono_literals;

// A batch of one second has left half of its sweep, and so may give writers a tenth of the log.
Rests resting() {
  Rests rests;
  rests.begin({0s, 0.77}, 1s, 0.5);
  return rests;
}

TEST(Rests, FirstBatchIsDueAtOnce) { EXPECT_TRUE(Rests().end({0s, 0.5}, false)); }

TEST(Rests, RestLastsNineTimesAsLongAsItsBatch) {
  Rests rests = resting();
  EXPECT_FALSE(rests.end({8s, 0.78}, false));
  EXPECT_TRUE(rests.end({9s, 0.78}, false));
  EXPECT_FALSE(rests.are_cut_short());
}

TEST(Rests, HalfOfItIsEnoughInAPause) {
  Rests rests = resting();
  EXPECT_FALSE(rests.end({4s, 0.78}, true));
  EXPECT_TRUE(rests.end({5s, 0.78}, true));
}

TEST(Rests, WritersWhoUseUpTheRoomCutThoseOfOneSweepShort) {
  Rests rests = resting();
  EXPECT_FALSE(rests.end({1s, 0.86}, false));
  EXPECT_TRUE(rests.end({2s, 0.88}, false));
  EXPECT_TRUE(rests.are_cut_short());
  rests.note_new_sweep();
  EXPECT_FALSE(rests.are_cut_short());
}

TEST(Rests, FullLogAllowsNone) {
  Rests rests;
  rests.begin({0s, 0.98}, 1s, 0.5);
  EXPECT_TRUE(rests.end({0s, 0.98}, false));
}

}  // namespace
}  // namespace tandem

#include "osd_glue/adapter/fill_brake.h"

#include <gtest/gtest.h>

#include "kv/base/units.h"

namespace tandem::glue {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kTotalBytes = 10 * kGiB;

// A writer of unlimited speed: time passes only while the brake holds it.
class FillBrakeTest : public testing::Test {
 protected:
  void acknowledge(uint64_t bytes) {
    if (brake.take(bytes)) return;
    for (;; now += 250ms) {
      ++renewals;
      brake.renew({.total_bytes = kTotalBytes, .available_bytes = available}, now, bytes);
      if (brake.take(bytes)) return;
      ASSERT_LT(now, 1h);
    }
  }
  void fill_to(uint64_t percent) {
    while (available > kTotalBytes * (100 - percent) / 100) {
      available -= kMiB;
      acknowledge(kMiB);
    }
  }

  FillBrake brake;
  Clock::Duration now{};
  uint64_t available = kTotalBytes;
  int renewals = 0;
};

TEST_F(FillBrakeTest, AStoreWithRoomIsNotSlowedAndSeldomLookedAt) {
  fill_to(73);
  EXPECT_EQ(now, 0s);
  EXPECT_EQ(renewals, 1);
}

TEST_F(FillBrakeTest, CephHasTimeBetweenItsFullRatioAndTheLastBlock) {
  fill_to(95);
  const Clock::Duration full = now;
  fill_to(99);
  EXPECT_GT(now - full, 12s);
  EXPECT_LT(now, 30s);
}

TEST_F(FillBrakeTest, OverwritesOfAFullStoreAreNotSlowed) {
  for (const uint64_t left : {uint64_t{0}, 6 * kMiB, 500 * kMiB}) {
    available = left;
    for (int i = 0; i < 1000; ++i) acknowledge(4 * kMiB);
  }
  EXPECT_EQ(now, 0s);
}

TEST_F(FillBrakeTest, ATransactionThatTakesAllSpaceIsAcknowledgedInTheEnd) {
  fill_to(73);
  available = 0;
  acknowledge(kTotalBytes);
  EXPECT_GT(now, 0s);
  EXPECT_LT(now, 60s);
}

}  // namespace
}  // namespace tandem::glue

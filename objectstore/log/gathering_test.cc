#include "objectstore/log/gathering.h"

#include <gtest/gtest.h>

namespace tandem {
namespace {

using namespace std::chrono_literals;

// Returns how many of them would have waited with one transaction.
int run_epochs(Gathering& gathering, uint64_t writers, Clock::Duration write_time,
               int epochs = 200) {
  int waits = 0;
  for (int i = 0; i < epochs; ++i) {
    gathering.submitted(writers, {});
    if (gathering.wants_more(1)) ++waits;
    gathering.written(write_time, writers);
  }
  // The tests of the bound need exactly this many writers, with none forgotten yet.
  gathering.submitted(writers, {});
  return waits;
}

TEST(Gathering, WaitsForHalfOfTheWritersAndForgetsThoseThatLeft) {
  Gathering gathering;
  run_epochs(gathering, 12, 100us);
  EXPECT_TRUE(gathering.wants_more(5));
  EXPECT_FALSE(gathering.wants_more(6));
  run_epochs(gathering, 2, 100us);
  EXPECT_FALSE(gathering.wants_more(0));
  EXPECT_FALSE(gathering.wants_more(1));
  run_epochs(gathering, 12, 100us);
  gathering.submitted(1, 1s);
  EXPECT_FALSE(gathering.wants_more(1)) << "after a pause";
}

TEST(Gathering, ALoneWriterDoesNotWaitBetweenTheBurstsOfOthers) {
  Gathering gathering;
  run_epochs(gathering, 1, 100us);
  for (int burst = 0; burst < 20; ++burst) {
    run_epochs(gathering, 16, 100us, 3);
    EXPECT_EQ(run_epochs(gathering, 1, 100us, 10), 0) << burst;
  }
}

TEST(Gathering, EndsAndBeginsWithinElevenEpochsOfAChangeOfLoad) {
  Gathering gathering;
  run_epochs(gathering, 16, 100us);
  EXPECT_EQ(run_epochs(gathering, 1, 100us), 11);
  EXPECT_EQ(run_epochs(gathering, 16, 100us), 200 - 11);
}

TEST(Gathering, TheStoresOwnEpochsSayNothingAboutALoneWriter) {
  Gathering gathering;
  run_epochs(gathering, 1, 100us);
  run_epochs(gathering, 0, 100us);
  EXPECT_EQ(run_epochs(gathering, 16, 100us, 3), 0);
}

TEST(Gathering, TheStoresOwnCommitsShareAnEpochButAnEmptyOneDoesNotWait) {
  Gathering gathering;
  run_epochs(gathering, 12, 100us);
  EXPECT_TRUE(gathering.should_wait(1, 0));
  EXPECT_FALSE(gathering.should_wait(0, 0));
  EXPECT_FALSE(gathering.should_wait(6, 6));
}

TEST(Gathering, WaitsAsLongAsTwoWritesTakeAndLittleOnASlowDisk) {
  Gathering gathering;
  run_epochs(gathering, 16, 40us);
  EXPECT_GT(gathering.patience(), 70us);
  EXPECT_LE(gathering.patience(), 80us);
  run_epochs(gathering, 16, 20ms);
  EXPECT_LE(gathering.patience(), 2ms);
}

TEST(Gathering, WaitsOnOnlyForAsLongAfterTheLastTransaction) {
  Gathering gathering;
  run_epochs(gathering, 16, 20ms);
  gathering.submitted(16, 10ms);
  EXPECT_EQ(gathering.grace(10500us), 1500us);
  EXPECT_EQ(gathering.grace(12ms), 0ms);
  EXPECT_EQ(gathering.grace(1s), 0ms);
}

}  // namespace
}  // namespace tandem

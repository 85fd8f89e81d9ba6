#include "qa/bench/disk_model.h"

#include <gtest/gtest.h>

#include <functional>

#include "kv/base/units.h"
#include "qa/sim/random.h"

namespace tandem::bench {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kDiskBytes = 8 * kGiB;

// Requests a second, on the model's own clock, for a host that takes 50 us to issue the next.
double rate(int depth, uint64_t length, bool write, const std::function<uint64_t()>& next_offset) {
  constexpr int kRequests = 5000;
  DiskModel disk(kDiskBytes);
  Clock::Duration now{};
  for (int i = 0; i < depth; ++i) disk.submit({next_offset(), length, write, now});
  for (int i = 0; i < kRequests; ++i) {
    now = disk.next_completion().value();
    disk.complete();
    disk.submit({next_offset(), length, write, now + 50us});
  }
  return kRequests / std::chrono::duration<double>(now).count();
}

auto at_random() {
  return [random = sim::Random(1)]() mutable { return random.below(kDiskBytes / 4096) * 4096; };
}

auto in_sequence(uint64_t length) {
  return [length, offset = uint64_t{0}]() mutable { return offset += length; };
}

TEST(DiskModel, RandomRequestsGainFromAQueue) {
  EXPECT_NEAR(rate(1, 4096, false, at_random()), 74, 7.4);
  EXPECT_NEAR(rate(32, 4096, false, at_random()), 172, 17.2);
}

TEST(DiskModel, SequentialWriteThatIsNotQueuedWaitsARotation) {
  EXPECT_NEAR(rate(1, 4096, true, in_sequence(4096)), 119, 2);
}

TEST(DiskModel, QueuedWritesAndAnyReadsStream) {
  EXPECT_NEAR(rate(4, kMiB, true, in_sequence(kMiB)), 180, 2);
  EXPECT_NEAR(rate(1, kMiB, false, in_sequence(kMiB)), 180, 3);
}

TEST(DiskModel, DistantRequestIsNotStarved) {
  DiskModel disk(kDiskBytes);
  auto next_offset = in_sequence(kMiB);
  for (int i = 0; i < 4; ++i) disk.submit({next_offset(), kMiB});
  disk.submit({.offset = kDiskBytes - kMiB, .length = 4096, .tag = &disk});
  Clock::Duration now = disk.next_completion().value();
  for (; disk.complete().tag == nullptr; now = disk.next_completion().value()) {
    disk.submit({next_offset(), kMiB, false, now});
  }
  EXPECT_GT(now, 500ms);
  EXPECT_LT(now, 540ms);
}

TEST(ShingleModel, RewritesABandOnlyForWritesBehindItsEndOnceTheCacheIsFull) {
  ShingleModel disk(1000, 100);
  EXPECT_EQ(disk.write(0, 2500), 0);
  EXPECT_EQ(disk.write(2600, 400), 0);
  EXPECT_EQ(disk.write(0, 1000), 0);
  EXPECT_EQ(disk.write(1010, 60), 0);
  EXPECT_EQ(disk.write(2010, 30), 0);
  EXPECT_EQ(disk.write(10, 30), 1);
  EXPECT_EQ(disk.write(1010, 90), 2);
}

}  // namespace
}  // namespace tandem::bench

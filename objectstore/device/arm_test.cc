#include "objectstore/device/arm.h"

#include <gmock/gmock.h>

#include <future>
#include <thread>

namespace tandem {
namespace {

using testing::ElementsAre;
using testing::Ge;
using testing::Le;

// Notes what reaches it: each batch's first offset in MiB, or -1 for a commit.
class ArmTest : public testing::Test, public Device, public IoDriver {
 public:
  std::string name() const override { return "disk"; }
  uint64_t size_bytes() const override { return kGiB; }
  uint32_t sector_bytes() const override { return 512; }
  IoDriver& driver() override { return *this; }
  void run(std::span<IoRequest> requests) override {
    note(static_cast<int>(requests.front().offset / kMiB));
  }

 protected:
  // Of 4 MiB at each offset.
  void read(const std::vector<uint64_t>& offsets_mib, Arm::Work work = Arm::Work::read) {
    IoBatch batch;
    for (const uint64_t offset : offsets_mib) batch.read(*this, offset * kMiB, memory_);
    arm_.run_in_slices(batch, work);
  }

  // Has them arrive in this order behind a commit, and returns the order in which they ran.
  std::vector<int> order_of(const std::vector<int>& arrivals) {
    std::vector<std::future<void>> threads;
    {
      const Arm::Turn first(arm_);
      for (const int arrival : arrivals) {
        threads.push_back(std::async(std::launch::async, [this, arrival] {
          if (arrival >= 0) return read({static_cast<uint64_t>(arrival)});
          const Arm::Turn turn(arm_);
          note(arrival);
        }));
        while (arm_.waiting() < threads.size()) std::this_thread::yield();
      }
    }
    threads.clear();
    return seen_;
  }

  std::vector<int> seen_;
  Arm arm_{*this};

 private:
  void note(int what) {
    const std::lock_guard lock(mutex_);
    seen_.push_back(what);
  }

  std::vector<char> memory_ = std::vector<char>(4 * kMiB);
  std::mutex mutex_;
};

// Two slices run together, so these allow for either to be first.
TEST_F(ArmTest, CommitWaitsForAShareOfTheSlicesAndNotForAll) {
  EXPECT_THAT(order_of({100, 200, 300, 400, -1}),
              ElementsAre(Le(200), Le(200), -1, Ge(300), Ge(300)));
}

TEST_F(ArmTest, SliceThatContinuesAStreamOvertakes) {
  EXPECT_THAT(order_of({100, 500, 104, -1}), ElementsAre(Le(104), Le(104), -1, 500));
}

TEST_F(ArmTest, ReadIsCutAtASeekAndASweepIsNot) {
  read({0, 4, 20});
  read({100, 104, 120}, Arm::Work::sweep);
  EXPECT_THAT(seen_, ElementsAre(0, 20, 100));
}

TEST_F(ArmTest, SweepBesideOneWriterGoesInShortSlices) {
  for (int i = 0; i < 20; ++i) arm_.note_writers(1);
  EXPECT_TRUE(arm_.has_few_writers());
  read({100, 104, 108, 112, 116}, Arm::Work::sweep);
  arm_.note_writers(Arm::kManyWriters);
  EXPECT_FALSE(arm_.has_few_writers());
  read({200, 204, 208, 212, 216}, Arm::Work::sweep);
  EXPECT_THAT(seen_, ElementsAre(100, 116, 200));
}

}  // namespace
}  // namespace tandem

#include "objectstore/device/io_batch.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>

namespace tandem {
namespace {

using testing::ElementsAre;

// It only notes what it is asked.
struct NotingDevice final : Device, IoDriver {
  explicit NotingDevice(bool quick) : quick(quick) {}

  std::string name() const override { return "noting"; }
  uint64_t size_bytes() const override { return 4096; }
  uint32_t sector_bytes() const override { return 512; }
  IoDriver& driver() override { return *this; }
  bool has_quick_write_through() const override { return quick; }
  void run(std::span<IoRequest> requests) override {
    for (const IoRequest& request : requests) kinds.push_back(request.kind);
  }

  const bool quick;
  std::vector<IoKind> kinds;
};

std::vector<IoKind> kinds_for_a_durable_write(bool quick) {
  NotingDevice device(quick);
  const std::array<char, 512> sector{};
  IoBatch batch;
  batch.write(device, 0, sector);
  batch.run_durably();
  return device.kinds;
}

TEST(IoBatch, LoneWriteGoesThroughOnlyWhereThatIsQuick) {
  EXPECT_THAT(kinds_for_a_durable_write(true), ElementsAre(IoKind::write_through));
  EXPECT_THAT(kinds_for_a_durable_write(false), ElementsAre(IoKind::write, IoKind::flush));
}

}  // namespace
}  // namespace tandem

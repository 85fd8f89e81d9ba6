#include "objectstore/device/striped_device.h"

#include <gmock/gmock.h>

#include <set>

#include "kv/base/buffer.h"
#include "objectstore/device/io_batch.h"
#include "qa/sim/machine.h"

namespace tandem {
namespace {

class Striped : public testing::Test {
 protected:
  static constexpr uint64_t kUnitBytes = 8 * kKiB;
  static constexpr uint64_t kTractBytes = kTractUnits * kUnitBytes;
  static constexpr uint64_t kMemberBytes = kHeadBytes + 7 * kTractBytes + kBlockBytes;

  // Its members are named a, b, c and so on.
  StripedDevice make(uint32_t devices, uint32_t width) {
    members_.clear();
    for (uint32_t i = 0; i < devices; ++i) {
      members_.push_back(machine_->add_device({static_cast<char>('a' + i)}, kMemberBytes));
    }
    return {members_,
            {.identity = {.striping = {devices, width, kUnitBytes}}, .device_bytes = kMemberBytes}};
  }

  static IoRequests parts_of(StripedDevice& device, uint64_t offset, const Buffer& memory) {
    IoRequests parts;
    device.split({&device, IoKind::read, offset, memory.span()}, parts);
    return parts;
  }

  std::shared_ptr<sim::Machine> machine_ = sim::Machine::create();
  Devices members_;
};

TEST_F(Striped, UnitsGoRoundASegmentAndSegmentsRoundTheMembers) {
  const auto members_in_turn = [&](uint32_t width, uint64_t tracts) {
    StripedDevice device = make(3, width);
    const Buffer memory(tracts * kTractBytes);
    std::string names;
    for (const IoRequest& part : parts_of(device, kHeadBytes, memory)) names += part.device->name();
    return names;
  };
  EXPECT_EQ(members_in_turn(2, 5), "ababababababababcacacacacacacacabcbcbcbc");
  EXPECT_EQ(members_in_turn(3, 1), "abcabcab");
  EXPECT_EQ(members_in_turn(1, 4), "abca");
}

TEST_F(Striped, EachBlockHasAPlaceOfItsOwnOutsideTheHeads) {
  const Buffer block(kBlockBytes);
  for (uint32_t devices = 2; devices <= 6; ++devices) {
    for (uint32_t width = 1; width <= devices; ++width) {
      StripedDevice device = make(devices, width);
      EXPECT_GT(device.size_bytes(), kHeadBytes + (7 * devices - width) * kTractBytes);
      std::set<std::pair<Device*, uint64_t>> taken;
      for (uint64_t offset = kHeadBytes; offset < device.size_bytes(); offset += kBlockBytes) {
        const IoRequest part = parts_of(device, offset, block).at(0);
        ASSERT_GE(part.offset, kHeadBytes);
        ASSERT_LT(part.offset, kMemberBytes);
        ASSERT_TRUE(taken.emplace(part.device, part.offset).second);
      }
    }
  }
}

TEST_F(Striped, DurableWriteTouchesOnlyItsMembers) {
  StripedDevice device = make(3, 2);
  const Buffer memory = Buffer::padded("data", 4 * kUnitBytes);
  IoBatch batch;
  batch.write(device, kHeadBytes, memory.span());
  batch.run_durably();
  EXPECT_EQ(dynamic_cast<sim::SimDevice&>(*members_[2]).counts().requests(), 0);
}

TEST_F(Striped, AnErrorNamesTheMember) {
  StripedDevice device = make(3, 3);
  machine_->set_hook([&](const IoRequest& request) {
    const bool hit = request.device == members_[1].get();
    return sim::Fault{hit ? sim::Fault::Kind::error : sim::Fault::Kind::none};
  });
  const Buffer memory(3 * kUnitBytes);
  IoBatch batch;
  batch.read(device, kHeadBytes, memory.span());
  EXPECT_THAT([&] { batch.run_checked(); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("stripe set of a, on b")));
}

}  // namespace
}  // namespace tandem

// What only a store with several data devices can meet.
#include <gmock/gmock.h>

#include <set>

#include "qa/contract/fixture.h"

namespace tandem::contract {
namespace {

using testing::HasSubstr;

TEST_P(Striped, MissingOrBlankMemberIsNamedAndNothingIsWritten) {
  cut_power();
  for (int number = 0; number < 3; ++number) {
    Devices rest = devices_;
    rest.erase(rest.begin() + number);
    EXPECT_THAT(refusal_to_mount(rest),
                HasSubstr(fmt::format("data device {} of 3 is missing", number + 1)));
  }
  erase_labels(*devices_[1]);
  EXPECT_THAT(refusal_to_mount(devices_),
              HasSubstr("data device 2 of 3 is missing beside data, and data 2 has no"));
}

TEST_P(Striped, MembersAreKnownByTheirLabels) {
  submit(Batch(kPg).write(a_, 0, pattern(1, 4 * kMiB)));
  store_->sync();
  cut_power();
  const Devices other = another_store();
  Devices mixed = devices_;
  mixed[1] = other[1];
  EXPECT_THAT(refusal_to_mount(mixed), HasSubstr("other data 2 belongs to another store"));
  mixed = devices_;
  mixed.push_back(devices_[2]);
  EXPECT_THAT(refusal_to_mount(mixed), HasSubstr("carry the same label"));

  std::ranges::reverse(devices_);
  check_and_mount();
}

TEST_P(Striped, DamageNamesTheMember) {
  const std::string data = pattern(1, kMiB);
  submit(Batch(kPg).write(a_, 0, data));
  settle();
  std::set<std::string> members;
  for (uint64_t offset = 0; offset < data.size(); offset += kBlockBytes) {
    const auto [device, place] = find(data.substr(offset, 16)).at(0);
    if (!members.insert(device->name()).second) continue;
    device->flip_bit(place);
    EXPECT_THAT([&] { read(a_, offset, 1); },
                testing::ThrowsMessage<Error>(HasSubstr(" of " + device->name() + " does not")));
    device->flip_bit(place);
  }
  EXPECT_EQ(members.size(), 3);
}

}  // namespace
}  // namespace tandem::contract

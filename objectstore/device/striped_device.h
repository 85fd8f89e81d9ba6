#pragma once

#include "objectstore/device/label.h"

namespace tandem {

// Several data devices as one, by Blizzard's nested striping: units are dealt out over the tracts
// of a segment, and tracts over the members. Its head is that of the first member.
class StripedDevice final : public Device {
 public:
  // In the order of their numbers, with the label of any one.
  StripedDevice(Devices members, const Label& label);

  std::string name() const override;
  uint64_t size_bytes() const override { return size_bytes_; }
  uint32_t sector_bytes() const override;
  IoDriver& driver() override { return members_.front()->driver(); }
  int discard(uint64_t offset, uint64_t length) override;
  bool has_members() const override { return true; }
  void split(const IoRequest& request, IoRequests& parts) const override;

 private:
  struct Place {
    Device* member;
    uint64_t offset;
    uint64_t length;  // To the end of the unit.
  };

  Place place_of(uint64_t offset) const;

  const Devices members_;
  const Striping striping_;
  const uint64_t size_bytes_;
};

}  // namespace tandem

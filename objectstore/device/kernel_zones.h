#pragma once

#include "objectstore/device.h"

namespace tandem {

// A host-managed disk, through the kernel's interface for zoned block devices.
class KernelZones final : public HostManaged {
 public:
  // The descriptor must outlive it. Throws ENOTSUP for a disk whose zones do not suit a store.
  KernelZones(std::string name, int descriptor, uint32_t max_open_zones);

  Shingles shingles() const override { return shingles_; }
  uint32_t max_open_bands() const override { return max_open_zones_; }
  std::vector<uint64_t> band_fills() override;
  int reset_band(uint64_t offset) override;
  int close_band(uint64_t offset) override;

 private:
  int manage(unsigned long action, uint64_t offset) const;

  const std::string name_;
  const int descriptor_;
  const uint32_t max_open_zones_;
  Shingles shingles_;
};

}  // namespace tandem

#pragma once

#include <vector>

#include "objectstore/space/zone_allocator.h"

namespace tandem {

// A fingerprint of the extra owners of each zone's blocks, where a count for each block would take
// too much memory. Two that differ by accident are equal once in 2^64 times.
class ShareSums {
 public:
  explicit ShareSums(uint64_t blocks) : sums_(divide_up(blocks, kZoneBlocks)) {}

  // The block must be on the volume.
  void add(Address address, uint64_t extra_owners) {
    uint64_t mixed = (address.value + 1) * 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93;
    sums_.at(address.value / kZoneBlocks) += ((mixed ^ mixed >> 32) | 1) * extra_owners;
  }

  uint64_t zones() const { return sums_.size(); }
  uint64_t operator[](uint64_t zone) const { return sums_[zone]; }

 private:
  std::vector<uint64_t> sums_;
};

}  // namespace tandem

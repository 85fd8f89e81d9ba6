#pragma once

#include <cstdint>
#include <deque>
#include <map>

namespace tandem::bench {

// What a drive-managed shingled disk does beside its seeks. A write that would spoil later tracks
// of its band goes to a persistent cache. To make room there, the disk rewrites whole bands.
class ShingleModel {
 public:
  ShingleModel(uint64_t band_bytes, uint64_t cache_bytes)
      : band_bytes(band_bytes), cache_bytes_(cache_bytes) {}

  // Returns how many bands the disk must rewrite before it can take this write.
  uint64_t write(uint64_t offset, uint64_t length);

  const uint64_t band_bytes;

 private:
  struct Band {
    uint64_t written_bytes = 0;
    uint64_t cached_bytes = 0;
  };

  const uint64_t cache_bytes_;
  std::map<uint64_t, Band> bands_;
  std::deque<uint64_t> cached_;  // Those with something in the cache, oldest first.
  uint64_t cached_bytes_ = 0;
};

}  // namespace tandem::bench

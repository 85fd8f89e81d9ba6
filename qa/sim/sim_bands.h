#pragma once

#include <set>

#include "objectstore/device.h"
#include "qa/sim/random.h"

namespace tandem::sim {

// The pointers of a simulated host-managed disk. Not thread-safe.
class SimBands {
 public:
  SimBands(Shingles given_shingles, uint64_t size_bytes, uint32_t given_max_open);

  // False for a write that is off the pointer, passes its band's end, or opens one too many.
  bool accepts(uint64_t offset, uint64_t length) const;
  // A write that is durable makes all before it in its band so.
  void advance(uint64_t offset, uint64_t length, bool durable);
  void flush();
  void reset(uint64_t offset);
  void retire(uint64_t offset) {
    fills_[band_of(offset)] = durable_fills_[band_of(offset)] = HostManaged::kRetiredBand;
  }
  bool is_retired(uint64_t offset) const {
    return fills_[band_of(offset)] == HostManaged::kRetiredBand;
  }
  void close(uint64_t offset) { open_.erase(band_of(offset)); }
  // Moves each pointer back to some place since the last flush. Returns the bytes that are gone.
  std::vector<std::pair<uint64_t, uint64_t>> lose_cache(Random& random);

  const std::vector<uint64_t>& fills() const { return fills_; }

  const Shingles shingles;
  const uint32_t max_open;

 private:
  size_t band_of(uint64_t offset) const {
    return (offset - shingles.conventional_bytes) / shingles.band_bytes;
  }

  std::vector<uint64_t> fills_;
  std::vector<uint64_t> durable_fills_;
  std::set<size_t> open_;
};

}  // namespace tandem::sim

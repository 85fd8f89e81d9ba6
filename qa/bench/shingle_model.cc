#include "qa/bench/shingle_model.h"

#include <algorithm>
#include <utility>

namespace tandem::bench {

uint64_t ShingleModel::write(uint64_t offset, uint64_t length) {
  for (const uint64_t end = offset + length; offset < end;) {
    const uint64_t within = offset % band_bytes;
    const uint64_t part = std::min(end - offset, band_bytes - within);
    Band& band = bands_[offset / band_bytes];
    // The disk takes a write at a band's start for the beginning of a stream over all of it.
    if (within == 0 || within >= band.written_bytes) {
      band.written_bytes = within + part;
    } else {
      if (band.cached_bytes == 0) cached_.push_back(offset / band_bytes);
      band.cached_bytes += part;
      cached_bytes_ += part;
    }
    offset += part;
  }
  uint64_t rewrites = 0;
  for (; cached_bytes_ > cache_bytes_; cached_.pop_front(), ++rewrites) {
    cached_bytes_ -= std::exchange(bands_[cached_.front()].cached_bytes, 0);
  }
  return rewrites;
}

}  // namespace tandem::bench

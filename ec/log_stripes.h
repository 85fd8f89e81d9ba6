#pragma once

#include <algorithm>
#include <array>

#include "ec/codec.h"

namespace tandem::ec {

// Groups chunks into as few log stripes as can be, with at most one of each device in each.
// The same chunks in the same order always give the same grouping.
class LogStripes {
 public:
  // Returns the number of the chunk's log stripe, from 0.
  uint32_t add(uint32_t device) {
    count_ = std::max(count_, ++chunks_[device]);
    return chunks_[device] - 1;
  }
  uint32_t count() const { return count_; }

 private:
  std::array<uint32_t, Codec::kMaxChunks> chunks_{};
  uint32_t count_ = 0;
};

}  // namespace tandem::ec

#pragma once

#include <functional>
#include <optional>

#include "ec/codec.h"

namespace tandem::ec {

// How to compute some chunks of a stripe from others. Immutable.
class RepairPlan {
 public:
  // The stripe has the data chunks in `data`; the others count as zeros. Nothing if fewer chunks
  // are `known` than that. It takes the lowest of those that it needs.
  static std::optional<RepairPlan> make(const Codec& codec, Mask data, Mask known, Mask wanted);

  Mask sources() const { return sources_; }
  // Both are indexed by position, and may be the same.
  void run(std::span<char* const> from, std::span<char* const> to, size_t bytes) const;

 private:
  Mask sources_ = 0;
  Mask wanted_ = 0;
  std::vector<uint8_t> tables_;
};

// For damage whose place is unknown. Offers the subsets of `chunks` with up to `most` members,
// smallest first, until `attempt` returns true. It gives up after some thousands.
bool try_suspects(Mask chunks, uint32_t most, const std::function<bool(Mask suspects)>& attempt);

}  // namespace tandem::ec

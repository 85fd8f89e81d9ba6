#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "objectstore/base/counters.h"
#include "objectstore/volume/block_io.h"

namespace tandem {

// The parts of a read's memory for which it has found no good bytes.
class ReadDamage {
 public:
  explicit ReadDamage(Counters& counters) : counters_(counters) {}

  // Also fills the memory with zeros, so that it shows nobody's old data.
  void add(std::span<char> memory, BlockIo::Damage damage) {
    std::ranges::fill(memory, 0);
    if (damaged_.empty()) first_cause_ = std::move(damage.what);
    damaged_.push_back(memory);
    if (damage.io_error) unreadable_.push_back(memory);
    ++counters_.damaged_reads;
  }

  bool any() const { return !damaged_.empty(); }
  bool touches(const char* memory, uint64_t length) const {
    return overlaps(damaged_, memory, length);
  }
  // These count only I/O errors, which may pass.
  bool any_unreadable() const { return !unreadable_.empty(); }
  bool unreadable(const char* memory, uint64_t length) const {
    return overlaps(unreadable_, memory, length);
  }
  const std::string& first_cause() const { return first_cause_; }

 private:
  using Pieces = std::vector<std::span<char>>;

  static bool overlaps(const Pieces& pieces, const char* memory, uint64_t length) {
    return std::ranges::any_of(pieces, [&](std::span<char> bad) {
      return std::less{}(bad.data(), memory + length) &&
             std::less{}(memory, bad.data() + bad.size());
    });
  }

  Counters& counters_;
  Pieces damaged_;
  Pieces unreadable_;
  std::string first_cause_;
};

}  // namespace tandem

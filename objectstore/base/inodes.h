#pragma once

#include <atomic>

#include "kv/base/error.h"
#include "objectstore/base/keys.h"

namespace tandem {

// Hands out inode numbers. Each is its mount's generation and a count, so none is used twice and
// no counter is stored. Thread-safe.
class Inodes {
 public:
  void start_generation(uint32_t generation) {
    if (generation >> (64 - kCountBits) != 0) {
      throw Error(EOVERFLOW, "the store has been mounted more often than its format can count");
    }
    next_ = uint64_t{generation} << kCountBits;
  }

  keys::Inode next() { return next_++; }

 private:
  static constexpr unsigned kCountBits = 40;

  std::atomic<keys::Inode> next_ = 0;
};

}  // namespace tandem

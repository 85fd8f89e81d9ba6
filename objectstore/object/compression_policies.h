#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "objectstore/compression.h"

namespace tandem {

// How one object's data is to be compressed.
struct CompressionPolicy {
  // The most blocks that a blob of so many may take.
  uint32_t allowance(uint32_t blocks) const;

  Algorithm algorithm;
  double required_ratio;
  // An object is cut into *tiles* of this size, and each is compressed as one.
  uint64_t tile_bytes;
};

// What the pools have asked for since the mount. Thread-safe.
class CompressionPolicies {
 public:
  void set(int64_t pool, const Compression& compression);
  bool knows(int64_t pool) const;
  // Whether the pool asks for it for any object.
  bool compresses(int64_t pool) const { return find(pool, kHintCompressible).has_value(); }
  bool any_compresses() const { return any_compresses_; }
  // Nothing if an object with these hints is not to be compressed.
  std::optional<CompressionPolicy> find(int64_t pool, uint32_t hint_flags) const;

 private:
  mutable std::mutex mutex_;
  std::map<int64_t, Compression> pools_;  // Guarded by mutex_.
  std::atomic<bool> any_compresses_ = false;
};

}  // namespace tandem

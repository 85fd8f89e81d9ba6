#pragma once

#include <algorithm>
#include <array>
#include <mutex>

#include "kv/base/units.h"
#include "objectstore/addresses.h"
#include "objectstore/keys.h"

namespace tandem {

// So many consecutive bytes cost an HDD little more than their seek, and are not worth caching.
inline constexpr uint64_t kStreamBytes = 128 * kKiB;

// Finds the streams among small reads. Thread-safe.
class Streams {
 public:
  // For each read.
  bool is_stream(keys::Inode inode, ByteRange range) {
    const std::lock_guard lock(mutex_);
    auto* run = std::ranges::find_if(runs_, [&](const Run& one) {
      return one.inode == inode && one.range.end() == range.offset;
    });
    if (run == runs_.end()) *(run = runs_.end() - 1) = {inode, {range.offset, 0}};
    run->range.length += range.length;
    std::rotate(runs_.begin(), run, run + 1);
    return runs_.front().range.length > kStreamBytes;
  }

 private:
  struct Run {
    keys::Inode inode;
    ByteRange range;
  };

  std::mutex mutex_;
  std::array<Run, 64> runs_{};  // The latest first. Guarded by mutex_.
};

}  // namespace tandem

#pragma once

#include <algorithm>
#include <array>
#include <mutex>

#include "kv/base/units.h"
#include "objectstore/addresses.h"
#include "objectstore/base/keys.h"

namespace tandem {

// So many consecutive bytes cost an HDD little more than their seek, and are not worth caching.
inline constexpr uint64_t kStreamBytes = 128 * kKiB;

// Finds the streams among small reads. Thread-safe.
class Streams {
 public:
  // For each read.
  bool is_stream(keys::Inode inode, ByteRange range) {
    const std::lock_guard lock(mutex_);
    auto* stream = std::ranges::find_if(streams_, [&](const Stream& one) {
      return one.inode == inode && one.range.end() == range.offset;
    });
    if (stream == streams_.end()) *(stream = streams_.end() - 1) = {inode, {range.offset, 0}};
    stream->range.length += range.length;
    std::rotate(streams_.begin(), stream, stream + 1);
    return streams_.front().range.length > kStreamBytes;
  }

 private:
  struct Stream {
    keys::Inode inode;
    ByteRange range;
  };

  std::mutex mutex_;
  std::array<Stream, 64> streams_{};  // The latest first. Guarded by mutex_.
};

}  // namespace tandem

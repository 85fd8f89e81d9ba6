#pragma once

#include <algorithm>
#include <vector>

#include "kv/base/buffer.h"

namespace tandem {

// Memory for many small things that go away together. Taken from the heap one by one, they would
// lie between the host's own allocations and slow all of those down.
class Arena {
 public:
  // Aligned for a pointer.
  char* allocate(size_t bytes) {
    bytes = round_up(bytes, alignof(void*));
    used_bytes_ += bytes;
    if (bytes > kFirstChunkBytes) return chunks_.emplace_back(bytes).data();
    if (bytes > free_.size()) {
      const size_t chunk_bytes = std::clamp(used_bytes_, kFirstChunkBytes, kLargestChunkBytes);
      free_ = chunks_.emplace_back(chunk_bytes).span();
    }
    char* memory = free_.data();
    free_ = free_.subspan(bytes);
    return memory;
  }

  uint64_t used_bytes() const { return used_bytes_; }

 private:
  static constexpr size_t kFirstChunkBytes = 16 * kKiB;
  static constexpr size_t kLargestChunkBytes = kMiB;

  std::vector<Buffer> chunks_;
  std::span<char> free_;
  size_t used_bytes_ = 0;
};

}  // namespace tandem

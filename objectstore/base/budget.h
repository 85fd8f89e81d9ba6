#pragma once

#include <algorithm>
#include <atomic>

#include "kv/base/units.h"

namespace tandem {

// How Options::memory_bytes is shared out. Small devices get small buffers. The shares may change
// while they are read.
class Budget {
 public:
  Budget(uint64_t memory_bytes, uint64_t volume_bytes, uint64_t bitmap_bytes,
         uint64_t metadata_device_bytes, bool scattered_logs)
      : table_bytes(std::clamp(metadata_device_bytes / 64, 256 * kKiB, 32 * kMiB)),
        volume_bytes_(volume_bytes),
        bitmap_bytes_(bitmap_bytes),
        metadata_device_bytes_(metadata_device_bytes),
        scattered_logs_(scattered_logs) {
    share_out(memory_bytes);
  }

  void share_out(uint64_t memory_bytes) {
    metadata_cache_bytes = memory_bytes / 8;
    journal_index_bytes = memory_bytes / 8;
    write_buffer_bytes = std::min(memory_bytes / 24, 2 * table_bytes);
    replay_bytes = std::min(memory_bytes / 16, 32 * kMiB);
    read_ahead_bytes = scattered_logs_ ? memory_bytes / 64 * 3 : 0;
    journal_cache_bytes = read_ahead_bytes / 3;
    // The allocator's and the SSD cache's maps take most of the data cache, and only then the row
    // cache, in which a byte saves more reads.
    const uint64_t data_share = memory_bytes / 16 * 3 - read_ahead_bytes - journal_cache_bytes;
    const uint64_t from_data = std::min(bitmap_bytes_, data_share / 8 * 7);
    block_cache_bytes = std::min(data_share - from_data, volume_bytes_);
    row_cache_bytes = std::min(minus(memory_bytes / 8 * 3, bitmap_bytes_ - from_data),
                               metadata_device_bytes_ / 8);
  }

  const uint64_t table_bytes;  // One of RocksDB's files.
  std::atomic<uint64_t> block_cache_bytes;
  std::atomic<uint64_t> metadata_cache_bytes;
  std::atomic<uint64_t> row_cache_bytes;
  std::atomic<uint64_t> journal_index_bytes;
  std::atomic<uint64_t>
      write_buffer_bytes;              // A checkpoint starts here; writers wait at twice this.
  std::atomic<uint64_t> replay_bytes;  // One batch; a region is never split for it.
  std::atomic<uint64_t> read_ahead_bytes;
  std::atomic<uint64_t> journal_cache_bytes;

 private:
  const uint64_t volume_bytes_;
  const uint64_t bitmap_bytes_;
  const uint64_t metadata_device_bytes_;
  const bool scattered_logs_;
};

}  // namespace tandem

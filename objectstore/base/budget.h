#pragma once

#include <algorithm>
#include <cstdint>

#include "kv/base/units.h"

namespace tandem {

// How Options::memory_bytes is shared out. Small devices get small buffers.
struct Budget {
  Budget(uint64_t memory_bytes, uint64_t volume_bytes, uint64_t bitmap_bytes,
         uint64_t metadata_device_bytes, bool scattered_logs)
      : metadata_cache_bytes(memory_bytes / 8),
        journal_index_bytes(memory_bytes / 8),
        table_bytes(std::clamp(metadata_device_bytes / 64, 256 * kKiB, 32 * kMiB)),
        write_buffer_bytes(std::min(memory_bytes / 24, 2 * table_bytes)),
        replay_bytes(std::min(memory_bytes / 16, 32 * kMiB)),
        read_ahead_bytes(scattered_logs ? memory_bytes / 64 * 3 : 0),
        journal_cache_bytes(read_ahead_bytes / 3) {
    // The allocator's and the SSD cache's maps take up to half of the data cache, and then the row
    // cache.
    const uint64_t data_share = memory_bytes / 16 * 3 - read_ahead_bytes - journal_cache_bytes;
    const uint64_t from_data = std::min(bitmap_bytes, data_share / 2);
    block_cache_bytes = std::min(data_share - from_data, volume_bytes);
    row_cache_bytes =
        std::min(minus(memory_bytes / 8 * 3, bitmap_bytes - from_data), metadata_device_bytes / 8);
  }

  uint64_t block_cache_bytes;
  uint64_t metadata_cache_bytes;
  uint64_t row_cache_bytes;
  uint64_t journal_index_bytes;
  uint64_t table_bytes;         // One of RocksDB's files.
  uint64_t write_buffer_bytes;  // A checkpoint starts here, and writers wait at twice this.
  uint64_t replay_bytes;        // One batch; a region is never split for it.
  uint64_t read_ahead_bytes;
  uint64_t journal_cache_bytes;
};

}  // namespace tandem

#pragma once

#include <cstdint>

namespace tandem {

struct PoolUsage {
  uint64_t allocated_bytes = 0;  // Blocks in use or promised to the journal; shared ones once.
  uint64_t stored_bytes = 0;     // Object data without its holes; each clone counts.
  uint64_t omap_bytes = 0;       // An estimate.
  // Of compressed data: what it is as it was written, what it has become, and the blocks for that.
  uint64_t compressed_original_bytes = 0;
  uint64_t compressed_bytes = 0;
  uint64_t compressed_allocated_bytes = 0;
};

struct SpaceUsage {
  uint64_t total_bytes = 0;
  uint64_t available_bytes = 0;  // Object data that can really be written.
  uint64_t reserved_bytes = 0;   // Held back for metadata, overwrites and deletion.
  uint64_t metadata_bytes = 0;   // Without omap.
  PoolUsage pools;               // The sum of all pools.
};

// The strings are literals.
struct Metric {
  enum class Kind { counter, gauge };

  const char* name;
  const char* description;
  Kind kind;
  uint64_t value;
};

}  // namespace tandem

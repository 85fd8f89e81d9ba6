#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kv/base/units.h"

namespace tandem::kv {

enum class Tier : uint8_t {
  primary = 0,  // Where metadata belongs.
  spill = 1,    // A slower volume, for when the primary tier is full.
};

struct FileExtent {
  Tier tier = Tier::primary;
  uint64_t block = 0;
  uint64_t count = 0;

  bool operator==(const FileExtent&) const = default;
};
using FileExtents = std::vector<FileExtent>;

// The raw space that RocksDB's files live in. Thread-safe; failure throws Error.
class Storage {
 public:
  static constexpr size_t kMaxRootBytes = 240 * size_t{1024};

  virtual ~Storage() = default;

  // What a block holds of a file.
  virtual uint64_t block_content_bytes() const { return kBlockBytes; }

  // Spills only what the primary tier cannot hold. ENOSPC if neither can.
  virtual FileExtents allocate(uint64_t blocks) = 0;
  virtual void release(const FileExtents& extents) = 0;
  virtual uint64_t free_primary_blocks() = 0;

  // The memory is block-aligned and as long as the content of all the extents.
  virtual void read(const FileExtents& extents, char* memory) = 0;
  virtual void write(const FileExtents& extents, const char* memory) = 0;

  // One small value at a fixed place. Storing it is atomic, and first makes all writes durable.
  virtual std::string load_root() = 0;
  virtual void store_root(std::string_view root) = 0;
};

}  // namespace tandem::kv

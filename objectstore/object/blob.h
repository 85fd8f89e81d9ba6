#pragma once

#include <algorithm>
#include <vector>

#include "kv/base/codec.h"
#include "objectstore/addresses.h"
#include "objectstore/compression.h"
#include "objectstore/object/block_mask.h"

namespace tandem {

// Blocks of an object that are compressed as one, as a section refers to them. What it is stored in
// are ordinary blocks, each with a checksum, and it keeps all of them until none of its own is
// live.
struct Blob {
  struct Stored {
    Address address;
    uint32_t crc = 0;

    bool operator==(const Stored&) const = default;
  };

  // The compressed bytes in that one of its stored blocks.
  uint32_t bytes_in(size_t index) const {
    return std::min<uint64_t>(kBlockBytes, bytes - index * kBlockBytes);
  }
  bool operator==(const Blob&) const = default;

  void encode(Encoder& out) const;
  static Blob decode(Decoder& in);

  Algorithm algorithm = Algorithm::lz4;
  // It expands to `blocks` blocks, of which the first would be this one of the section. After a
  // range was cloned to another offset, some of them may lie outside.
  int32_t first = 0;
  uint32_t blocks = 0;
  BlockMask live = 0;   // The section's blocks whose data it still has. Never none.
  uint32_t bytes = 0;   // It is 0 for a blob of zeros, which is stored nowhere.
  bool shared = false;  // Its stored blocks may have other owners.
  std::vector<Stored> stored;
};

}  // namespace tandem

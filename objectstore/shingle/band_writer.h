#pragma once

#include "kv/base/buffer.h"
#include "objectstore/base/health.h"
#include "objectstore/shingle/band_map.h"
#include "objectstore/shingle/shingled_disk.h"
#include "objectstore/volume/pending_data.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Writes one stream's blocks at the pointers of their bands, one request at a time. Thread-safe.
//
// Blocks are allocated in order, but their writers may come in any. So the first to come also
// writes the blocks before its own, from the pending data, and zeros for those that were given
// back.
class BandWriter {
 public:
  // They must outlive the writer.
  struct Parts {
    ShingledDisk& disk;
    BandMap& map;
    const Volume& volume;
    const PendingData& pending;
    const Health& health;
  };
  struct Piece {
    Extent extent;
    const char* memory;
  };

  explicit BandWriter(const Parts& parts) : parts_(parts) {}

  // Returns when they are durable, and how many requests that took.
  size_t write(std::vector<Piece> pieces);

 private:
  void add(Address address, const char* block);
  void fill_gap(Address address);
  char* next_block(Address address);
  void send();

  const Parts parts_;
  std::mutex mutex_;  // Guards all below.
  Buffer buffer_;
  Extent gathered_;
  size_t requests_ = 0;
  bool failed_ = false;
};

}  // namespace tandem

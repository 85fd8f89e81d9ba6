#pragma once

#include "objectstore/object/blob_read.h"
#include "objectstore/object/block_map.h"
#include "objectstore/object/journal_read.h"
#include "objectstore/object/volume_read.h"

namespace tandem {

// Reads object data from wherever it is, all at once, and checks every byte.
// The map, its blocks and its journal entries must stay in place from add() until run() returns.
class DataRead {
 public:
  using Caching = BlockIo::Caching;

  // They must outlive the read.
  struct Parts {
    VolumeRead::Parts volume;
    JournalRead::Parts journal;
  };

  // `unplaced` is the payload of a record that is being made.
  DataRead(const Parts& parts, Caching caching, std::string_view unplaced = {})
      : io_(parts.volume.io),
        caching_(caching),
        damage_(parts.volume.counters),
        volume_(parts.volume, caching, damage_),
        journal_(parts.journal, unplaced, damage_) {}
  DataRead(const DataRead&) = delete;
  DataRead& operator=(const DataRead&) = delete;

  // Looks up where the range is. Holes and blocks in memory are copied at once.
  void add(BlockMap& map, ByteRange range, char* out);
  // Reads the rest. Damage does not throw.
  void run(const ReadAhead* ahead = nullptr);

  const ReadDamage& damage() const { return damage_; }
  size_t volume_reads() const { return volume_.requests(); }

 private:
  void add_block(const Section& section, uint32_t block, ByteRange part, char* out);

  const BlockIo& io_;
  const Caching caching_;
  ReadDamage damage_;
  VolumeRead volume_;
  BlobRead blobs_{volume_, damage_};
  JournalRead journal_;
};

}  // namespace tandem

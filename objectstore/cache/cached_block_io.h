#pragma once

#include "objectstore/cache/ssd_cache.h"
#include "objectstore/cache/streams.h"
#include "objectstore/volume/block_io.h"

namespace tandem {

// Reads an HDD's blocks through its SSD cache. If one copy of a block is bad, it tries the other.
class CachedBlockIo final : public BlockIo {
 public:
  CachedBlockIo(const Volume& volume, SsdCache& cache, const kv::Database& database,
                Counters& counters)
      : BlockIo(volume, DeviceClass::hdd),
        cache_(cache),
        database_(database),
        counters_(counters) {}

  bool is_stream(keys::Inode inode, ByteRange range, Advice advice) override;
  Source locate(Address address, Caching caching) override;
  bool verify(const Block& block, const char* memory) override;
  void offer(const Block& block, const char* memory) override;
  std::optional<Damage> read_again(const Block& block, char* memory) override;

 private:
  bool is_from_a_slot(const Block& block) const { return block.source.volume == &cache_.slots; }

  SsdCache& cache_;
  const kv::Database& database_;
  Counters& counters_;
  Streams streams_;
};

}  // namespace tandem

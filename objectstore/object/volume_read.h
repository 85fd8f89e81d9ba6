#pragma once

#include <boost/container/small_vector.hpp>

#include "kv/base/buffer.h"
#include "objectstore/object/read_damage.h"
#include "objectstore/volume/block_cache.h"
#include "objectstore/volume/pending_data.h"

namespace tandem {

// The part of a DataRead that comes from the volume's blocks.
class VolumeRead {
 public:
  struct Parts {
    BlockIo& io;
    const PendingData& pending;
    BlockCache& cache;
    Counters& counters;
  };

  VolumeRead(const Parts& parts, BlockIo::Caching caching, ReadDamage& damage)
      : parts_(parts), caching_(caching), damage_(damage) {}

  // Asks for the block's bytes from `skip` on. If it is in memory, they are copied at once.
  void add(Address address, uint32_t crc, uint32_t skip, std::span<char> out);
  // Adds the requests for the other blocks.
  void request(IoBatch& batch);
  // Checks and copies those. Unless all requests have `arrived`, it reads each block again.
  void deliver(bool arrived);

  size_t blocks() const { return wanted_.size(); }
  size_t requests() const { return requests_.size(); }

 private:
  struct Wanted : BlockIo::Block {
    uint32_t skip;
    std::span<char> out;
  };
  // For blocks that lie close together in one source, ascending.
  struct Request {
    std::span<Wanted> blocks;
    char* memory;
    Buffer bounce;  // It is empty if the device can fill the caller's memory.
  };

  size_t count_neighbours(std::span<const Wanted> blocks, uint64_t& spare_gap_blocks) const;
  bool verify(const Wanted& block, char* memory, bool arrived);

  const Parts& parts_;
  const BlockIo::Caching caching_;
  ReadDamage& damage_;
  boost::container::small_vector<Wanted, 4> wanted_;
  boost::container::small_vector<Request, 2> requests_;
};

}  // namespace tandem

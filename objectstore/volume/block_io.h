#pragma once

#include <optional>
#include <string>

#include "objectstore/base/keys.h"
#include "objectstore/transaction.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Where a block of object data is read from, and what is tried if it is bad. This class reads a
// plain volume. An SSD cache and an array each derive one that has more to try. Thread-safe.
class BlockIo {
 public:
  // What a read does with the caches.
  enum class Caching {
    bypass,  // It asks the devices, and takes only dirty blocks from an SSD cache.
    stream,  // It takes what is in memory, and only dirty blocks from an SSD cache.
    use,     // It takes what any cache has.
    fill,    // It also leaves its blocks in the caches.
  };

  // The volume that has a block's bytes now, and their place in it.
  struct Source {
    const Volume* volume;
    Address place;
  };

  struct Block {
    Address address;
    uint32_t crc;
    Source source;

    bool matches(const char* memory) const;
  };

  struct Damage {
    std::string what;
    bool io_error = false;  // Such an error may pass.
  };

  BlockIo(const Volume& volume, DeviceClass device_class);
  virtual ~BlockIo() = default;

  const Volume& volume() const { return volume_; }

  // Whether a client's read is part of a stream that should go past a cache on the devices.
  virtual bool is_stream(keys::Inode /*inode*/, ByteRange /*range*/, Advice /*advice*/) {
    return false;
  }
  virtual Source locate(Address address, Caching /*caching*/) { return {&volume_, address}; }
  // Whether requests cost a seek, so that they should be few and in the order of their places.
  bool seeks() const { return seeks_; }
  // Runs reads that fetch about that many blocks. On an HDD, many take turns with commits.
  void run(IoBatch& reads, uint64_t blocks, Arm::Work work) const;
  // Whether the bytes that came from the block's source are the block's.
  virtual bool verify(const Block& block, const char* memory) { return block.matches(memory); }
  // Is given each block that a read with Caching::fill has verified.
  virtual void offer(const Block& /*block*/, const char* /*memory*/) {}
  // Reads a block that was unreadable or wrong. It goes alone, so that a bad sector costs no other
  // block. Returns what is still wrong with it.
  virtual std::optional<Damage> read_again(const Block& block, char* memory);

 private:
  // May put the right bytes in place of those that the volume has given.
  virtual void mend(const Block& /*block*/, char* /*memory*/) {}

  const Volume& volume_;
  const bool seeks_;
};

}  // namespace tandem

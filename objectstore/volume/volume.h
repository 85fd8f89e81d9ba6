#pragma once

#include <cstdint>

#include "kv/base/units.h"
#include "objectstore/addresses.h"
#include "objectstore/device/arm.h"
#include "objectstore/device/io_batch.h"
#include "objectstore/format.h"

namespace tandem {

// An array of blocks, and where on the devices each one is.
class Volume {
 public:
  // The bytes [first_byte, end_byte) of the device, but for the log that ends each whole group.
  Volume(Device& device, uint64_t first_byte, uint64_t end_byte, Scatter scatter = {},
         const Striping& striping = {});

  uint64_t blocks() const { return blocks_; }
  bool contains(Extent extent) const {
    return extent.count <= blocks_ && extent.start.value <= blocks_ - extent.count;
  }

  void read(IoBatch& batch, Extent extent, char* memory) const;
  // At once, and a second time if that fails. False for an I/O error.
  bool read_one(Address address, char* block) const;
  void write(IoBatch& batch, Extent extent, const char* memory) const;
  int discard(Extent extent) const;
  void flush(IoBatch& batch) const { batch.flush(device_); }

  uint64_t byte_of(Address address) const;
  Arm& arm() const { return arm_; }
  std::string name() const { return device_.name(); }
  // That of the device, or of its member, that holds the block.
  std::string name_at(Address address) const;

 private:
  template <typename Add>
  void for_each_piece(Extent extent, Add add) const;

  Device& device_;
  const uint64_t first_byte_;
  const uint64_t log_bytes_;
  const uint64_t groups_;
  const uint64_t group_blocks_;  // Without its log.
  const uint64_t blocks_;
  mutable Arm arm_;
};

}  // namespace tandem

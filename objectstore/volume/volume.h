#pragma once

#include <cstdint>

#include "kv/base/units.h"
#include "objectstore/addresses.h"
#include "objectstore/device/io_batch.h"

namespace tandem {

// An array of blocks, and where on the devices each one is.
class Volume {
 public:
  // The bytes [first_byte, end_byte) of the device.
  Volume(Device& device, uint64_t first_byte, uint64_t end_byte)
      : device_(device), first_byte_(first_byte), blocks_((end_byte - first_byte) / kBlockBytes) {}

  uint64_t blocks() const { return blocks_; }
  bool contains(Extent extent) const {
    return extent.count <= blocks_ && extent.start.value <= blocks_ - extent.count;
  }

  void read(IoBatch& batch, Extent extent, char* memory) const {
    batch.read(device_, offset_of(extent), {memory, extent.count * kBlockBytes});
  }
  void write(IoBatch& batch, Extent extent, const char* memory) const {
    batch.write(device_, offset_of(extent), {memory, extent.count * kBlockBytes});
  }
  void flush(IoBatch& batch) const { batch.flush(device_); }

  std::string name() const { return device_.name(); }

 private:
  uint64_t offset_of(Extent extent) const {
    if (!contains(extent)) {
      throw Error(EIO, "the metadata is damaged: it names block {} beyond the end of {}",
                  extent.start.value, name());
    }
    return first_byte_ + extent.start.value * kBlockBytes;
  }

  Device& device_;
  const uint64_t first_byte_;
  const uint64_t blocks_;
};

}  // namespace tandem

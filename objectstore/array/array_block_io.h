#pragma once

#include "objectstore/array/array_read.h"
#include "objectstore/volume/block_io.h"

namespace tandem {

// Reads an array's blocks. One that fails its checksum is computed from parity, and rewritten.
class ArrayBlockIo final : public BlockIo {
 public:
  ArrayBlockIo(const Volume& volume, Array& array)
      : BlockIo(volume, DeviceClass::ssd), array_(array) {}

 private:
  void mend(const Block& block, char* memory) override {
    check_block(array_, {block.address, memory, true}, block.crc);
  }

  Array& array_;
};

}  // namespace tandem

#pragma once

#include "objectstore/array/array.h"

// Reading an array's live blocks, whichever members are there. The callers check the bytes.
namespace tandem {

// A block that is wanted, and where to.
struct BlockRead {
  Address address;
  char* memory;
  bool read = false;
};

// What cannot be read is computed from parity. A block in a bad sector is then rewritten.
void read_blocks(Array& array, std::span<BlockRead> blocks);
// Into one piece of memory. False if a block could not be had.
bool read_blocks(Array& array, std::span<const Extent> extents, char* memory);

// For a block whose bytes are wrong. Computes it in every way until one is accepted, and then
// rewrites the chunks that were wrong.
bool repair_block(Array& array, Address address, char* memory, const StripeBuffer::Accept& accept);

// Has the block repaired unless it matches the checksum. Returns whether it does in the end.
bool check_block(Array& array, const BlockRead& block, uint32_t crc);

}  // namespace tandem

#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "ec/mask.h"

namespace tandem::ec {

// Jerasure's Reed-Solomon code over GF(2^8), computed with ISA-L's kernels: its RAID-6 code for two
// parity chunks, and its Vandermonde code for any other number. Immutable.
class Codec {
 public:
  static constexpr uint32_t kMaxChunks = 63;

  // Throws std::invalid_argument unless each is at least 1, and both fit kMaxChunks.
  Codec(uint32_t data_chunks, uint32_t parity_chunks);

  uint32_t data_chunks() const { return data_chunks_; }
  uint32_t parity_chunks() const { return parity_chunks_; }
  uint32_t chunks() const { return data_chunks_ + parity_chunks_; }
  Mask data_mask() const { return first_bits(data_chunks_); }
  Mask parity_mask() const { return first_bits(chunks()) & ~data_mask(); }

  // Fills the parity chunks. A null data chunk counts as zeros, and costs nothing.
  void encode(std::span<char* const> chunks, size_t bytes) const;
  // What the chunk at `position` takes of the data chunk `column`.
  uint8_t coefficient(uint32_t position, uint32_t column) const;

 private:
  const uint32_t data_chunks_;
  const uint32_t parity_chunks_;
  std::vector<uint8_t> matrix_;  // A row for each parity chunk.
  std::vector<uint8_t> tables_;
};

// ISA-L's tables for a matrix with that many columns, and applying them.
std::vector<uint8_t> expand(std::span<const uint8_t> matrix, size_t columns);
void multiply(std::span<const uint8_t> tables, std::span<char* const> sources,
              std::span<char* const> results, size_t bytes);

}  // namespace tandem::ec

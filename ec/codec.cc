#include "ec/codec.h"

#include <isa-l/erasure_code.h>
#include <isa-l/raid.h>
#include <reed_sol.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <mutex>
#include <stdexcept>

namespace tandem::ec {
namespace {

constexpr size_t kTableBytes = 32;

// ISA-L declares nothing const.
uint8_t* unconst(std::span<const uint8_t> bytes) { return const_cast<uint8_t*>(bytes.data()); }
uint8_t** unconst(std::span<char* const> chunks) {
  return reinterpret_cast<uint8_t**>(const_cast<char**>(chunks.data()));
}

std::vector<uint8_t> jerasure_matrix(uint32_t data_chunks, uint32_t parity_chunks) {
  if (data_chunks == 0 || parity_chunks == 0 ||
      uint64_t{data_chunks} + parity_chunks > Codec::kMaxChunks) {
    throw std::invalid_argument("a stripe needs data and parity, and has at most 63 chunks");
  }
  // Jerasure sets up its field on first use, without a lock.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  const auto columns = static_cast<int>(data_chunks);
  const std::unique_ptr<int, decltype(&std::free)> matrix(
      parity_chunks == 2
          ? reed_sol_r6_coding_matrix(columns, 8)
          : reed_sol_vandermonde_coding_matrix(columns, static_cast<int>(parity_chunks), 8),
      std::free);
  if (!matrix) throw std::bad_alloc();
  return {matrix.get(), matrix.get() + size_t{data_chunks} * parity_chunks};
}

// The codes with one and two parity chunks are RAID's, whose kernels need no tables.
bool encode_raid(std::span<char* const> chunks, uint32_t parity_chunks, size_t bytes) {
  constexpr size_t kAlignment = 64;
  uintptr_t bits = bytes;
  for (const char* chunk : chunks) bits |= reinterpret_cast<uintptr_t>(chunk);
  if (parity_chunks > 2 || bits % kAlignment != 0) return false;
  return (parity_chunks == 1 ? xor_gen : pq_gen)(static_cast<int>(chunks.size()),
                                                 static_cast<int>(bytes),
                                                 reinterpret_cast<void**>(unconst(chunks))) == 0;
}

}  // namespace

std::vector<uint8_t> expand(std::span<const uint8_t> matrix, size_t columns) {
  std::vector<uint8_t> tables(matrix.size() * kTableBytes);
  ec_init_tables(static_cast<int>(columns), static_cast<int>(matrix.size() / columns),
                 unconst(matrix), tables.data());
  return tables;
}

void multiply(std::span<const uint8_t> tables, std::span<char* const> sources,
              std::span<char* const> results, size_t bytes) {
  ec_encode_data(static_cast<int>(bytes), static_cast<int>(sources.size()),
                 static_cast<int>(results.size()), unconst(tables), unconst(sources),
                 unconst(results));
}

Codec::Codec(uint32_t data_chunks, uint32_t parity_chunks)
    : data_chunks_(data_chunks),
      parity_chunks_(parity_chunks),
      matrix_(jerasure_matrix(data_chunks, parity_chunks)),
      tables_(expand(matrix_, data_chunks)) {}

void Codec::encode(std::span<char* const> chunks, size_t bytes) const {
  const auto data = chunks.first(data_chunks_);
  const auto parity = chunks.subspan(data_chunks_, parity_chunks_);
  if (std::ranges::count(data, nullptr) == 0) {
    if (!encode_raid(chunks.first(this->chunks()), parity_chunks_, bytes)) {
      multiply(tables_, data, parity, bytes);
    }
    return;
  }

  for (char* chunk : parity) std::memset(chunk, 0, bytes);
  for (uint32_t column = 0; column < data_chunks_; ++column) {
    if (data[column] == nullptr) continue;
    ec_encode_data_update(static_cast<int>(bytes), static_cast<int>(data_chunks_),
                          static_cast<int>(parity_chunks_), static_cast<int>(column),
                          unconst(tables_), reinterpret_cast<uint8_t*>(data[column]),
                          unconst(parity));
  }
}

uint8_t Codec::coefficient(uint32_t position, uint32_t column) const {
  if (position < data_chunks_) return position == column ? 1 : 0;
  return matrix_[(position - data_chunks_) * data_chunks_ + column];
}

}  // namespace tandem::ec

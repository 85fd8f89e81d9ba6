#include "qa/bench/packed_memory.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "kv/base/error.h"
#include "kv/base/units.h"

namespace tandem::bench {
namespace {

constexpr size_t kLines = 64;
constexpr size_t kLineBytes = kBlockBytes / kLines;
constexpr std::array<char, kLineBytes> kZeroLine{};

}  // namespace

PackedMemory::PackedMemory(uint64_t bytes) : blocks_(bytes / kBlockBytes) {}

void PackedMemory::read(uint64_t offset, std::span<char> out) const {
  TANDEM_ASSERT(offset % kBlockBytes == 0 && out.size() % kBlockBytes == 0);
  std::ranges::fill(out, 0);
  const std::lock_guard lock(mutex_);
  for (size_t done = 0; done < out.size(); done += kBlockBytes) {
    const Block& block = blocks_.at((offset + done) / kBlockBytes);
    const char* line = block.lines.get();
    for (uint64_t left = block.kept; left != 0; left &= left - 1, line += kLineBytes) {
      std::memcpy(&out[done + std::countr_zero(left) * kLineBytes], line, kLineBytes);
    }
  }
}

void PackedMemory::write(uint64_t offset, std::span<const char> bytes) {
  TANDEM_ASSERT(offset % kBlockBytes == 0 && bytes.size() % kBlockBytes == 0);
  const std::lock_guard lock(mutex_);
  for (size_t done = 0; done < bytes.size(); done += kBlockBytes) {
    Block& block = blocks_.at((offset + done) / kBlockBytes);
    block = {};
    for (size_t i = 0; i < kLines; ++i) {
      const bool zeros = std::memcmp(&bytes[done + i * kLineBytes], &kZeroLine, kLineBytes) == 0;
      block.kept |= uint64_t{!zeros} << i;
    }
    block.lines = std::make_unique_for_overwrite<char[]>(std::popcount(block.kept) * kLineBytes);
    char* line = block.lines.get();
    for (uint64_t left = block.kept; left != 0; left &= left - 1, line += kLineBytes) {
      std::memcpy(line, &bytes[done + std::countr_zero(left) * kLineBytes], kLineBytes);
    }
  }
}

}  // namespace tandem::bench

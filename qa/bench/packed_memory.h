#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

namespace tandem::bench {

// A device's bytes, which take memory only where they are not zeros. Offsets and lengths are whole
// blocks of 4 KiB. Thread-safe.
class PackedMemory {
 public:
  explicit PackedMemory(uint64_t bytes);

  void read(uint64_t offset, std::span<char> out) const;
  void write(uint64_t offset, std::span<const char> bytes);

 private:
  struct Block {
    uint64_t kept = 0;  // A bit for each 64th of it that is not zeros.
    std::unique_ptr<char[]> lines;
  };

  mutable std::mutex mutex_;
  std::vector<Block> blocks_;
};

}  // namespace tandem::bench

#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace tandem {

// Of Ceph's allocation hints, the flags that bear on compression.
inline constexpr uint32_t kHintRandomWrite = 0x2;
inline constexpr uint32_t kHintSequentialRead = 0x4;
inline constexpr uint32_t kHintRandomRead = 0x8;
inline constexpr uint32_t kHintAppendOnly = 0x10;
inline constexpr uint32_t kHintImmutable = 0x20;
inline constexpr uint32_t kHintCompressible = 0x100;
inline constexpr uint32_t kHintIncompressible = 0x200;

// The numbers are stored.
enum class Algorithm : uint8_t { lz4 = 1, snappy = 2, zlib = 3, zstd = 4 };

// What a pool asks for. The members mean what Ceph's options of these names mean.
struct Compression {
  enum class Mode {
    none,
    passive,     // For objects that are hinted as compressible.
    aggressive,  // For all but those that are hinted as incompressible.
    force,
  };

  // Each gives nothing for an unknown name.
  static std::optional<Mode> parse_mode(std::string_view name);
  static std::optional<Algorithm> parse_algorithm(std::string_view name);

  Mode mode = Mode::none;
  Algorithm algorithm = Algorithm::snappy;
  // Data is stored compressed only if that takes at most this share of its blocks.
  double required_ratio = 0.875;
  // How much is compressed as one. The second is for an object that is hinted as written once and
  // read in order. Each is rounded down to a power of two, from 8 to 128 KiB.
  uint64_t min_blob_bytes = 64 << 10;
  uint64_t max_blob_bytes = 128 << 10;
};

}  // namespace tandem

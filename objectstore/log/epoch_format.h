#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "objectstore/addresses.h"
#include "objectstore/log/log_map.h"

// An epoch in the log is its header, its journal data (the payload), its records, and padding
// to the end of the sector. On an array, parity follows. doc/format.md gives the bytes.
namespace tandem {

struct EpochHeader {
  static constexpr size_t kBytes = 69;
  // Of the stream, for the sector of parity that each log stripe has.
  static constexpr uint64_t kLogStripeBytes =
      kBlockBytes / LogLayout::kFrameBytes * LogLayout::kFrameContent;

  uint32_t generation = 0;  // Of the mount that wrote it.
  Sequence sequence = 0;
  Sequence watermark = 0;  // All epochs up to this one were durable when it was sealed.
  LogPosition position;
  LogPlace place;  // Found anywhere else, it is a stray or a copy.
  uint32_t payload_bytes = 0;
  uint32_t record_bytes = 0;
  uint32_t payload_crc = 0;
  uint32_t record_crc = 0;
  uint32_t log_stripes = 0;
  bool compressed = false;  // Its records are. Their length and checksum are of what is stored.

  uint64_t epoch_bytes() const {
    return kBytes + uint64_t{payload_bytes} + record_bytes + log_stripes * kLogStripeBytes;
  }
  LogRun run(const LogLayout& layout) const {
    return {position, generation, place, divide_up(epoch_bytes(), layout.sector_content())};
  }

  // It starts with the salt, which no client knows, so no payload can pose as a header.
  std::string encode(uint64_t salt) const;
  static std::optional<EpochHeader> decode(std::string_view bytes, uint64_t salt);
};

// How far RocksDB has come. It is stored there, in the same batch as that state.
struct Checkpoint {
  uint32_t generation = 0;  // Only epochs of this generation continue it.
  Sequence sequence = 0;    // The last epoch that it includes.
  LogPosition position;     // Where the next one starts.

  std::string encode() const;
  static Checkpoint decode(std::string_view bytes);
};

}  // namespace tandem

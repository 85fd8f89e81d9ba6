#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "kv/base/buffer.h"
#include "objectstore/addresses.h"
#include "objectstore/device/io_batch.h"
#include "objectstore/device/label.h"

namespace tandem {

// Where the log's endless byte stream lies on its device: in a ring of frames.
//
// A frame is 508 bytes of the stream and a checksum that also covers the store's salt and the
// frame's number in the stream. So any range can be checked by itself, and a frame from an
// earlier lap, another place or another store never passes. Immutable.
class LogRing {
 public:
  static constexpr uint64_t kFrameBytes = 512;
  static constexpr uint64_t kFrameContent = kFrameBytes - 4;

  LogRing(Device& device, const Label& label);

  // These count bytes of the stream.
  uint64_t capacity() const { return frames_ * kFrameContent; }
  // One sector. Epochs start at multiples of it, so that no write touches an earlier one.
  uint64_t unit() const { return sector_frames_ * kFrameContent; }
  uint64_t max_epoch_bytes() const;
  // The log never runs further than this ahead of the last checkpoint.
  uint64_t max_recovery_bytes() const;

  uint64_t salt() const { return salt_; }
  std::string name() const { return device_.name(); }

  // The parts, one after the other from `position` on, as whole sectors.
  Buffer frame(LogPosition position, std::initializer_list<std::string_view> parts) const;
  void write(IoBatch& batch, LogPosition position, const Buffer& frames) const;

  // The sectors that hold a range of the stream.
  struct Span {
    LogPosition start;
    Buffer frames;
  };
  Span span(LogPosition position, uint64_t length) const;
  void read(IoBatch& batch, const Span& span) const;
  // Reads sector by sector, and returns where the stream could not be read.
  std::vector<LogPosition> salvage(const Span& span) const;
  // Copies the range out of the span. False if one of its frames is not valid.
  bool extract(const Span& span, LogPosition position, uint64_t length, char* out) const;

 private:
  uint32_t checksum(uint64_t frame, const char* content) const;
  template <typename Add>
  void for_each_piece(LogPosition position, std::span<char> frames, Add add) const;

  Device& device_;
  const uint64_t salt_;
  const uint64_t frames_;
  const uint64_t sector_frames_;
};

}  // namespace tandem

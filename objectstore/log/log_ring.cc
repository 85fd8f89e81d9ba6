#include "objectstore/log/log_ring.h"

#include <algorithm>

#include "kv/base/codec.h"
#include "kv/base/crc32c.h"

namespace tandem {

LogRing::LogRing(Device& device, const Label& label)
    : device_(device),
      salt_(label.salt),
      frames_(label.identity.log_bytes / kFrameBytes),
      sector_frames_(label.sector_bytes / kFrameBytes) {}

uint64_t LogRing::max_epoch_bytes() const {
  return round_down(std::min(capacity() / 4, 8 * kMiB), unit());
}

uint64_t LogRing::max_recovery_bytes() const {
  return round_down(std::min(capacity(), 128 * kMiB), unit());
}

uint32_t LogRing::checksum(uint64_t frame, const char* content) const {
  const uint64_t mixed = (salt_ + frame) * 0x9e3779b97f4a7c15;
  return crc32c({content, kFrameContent}, static_cast<uint32_t>(mixed >> 32));
}

Buffer LogRing::frame(LogPosition position, std::initializer_list<std::string_view> parts) const {
  TANDEM_ASSERT(position.value % unit() == 0);
  uint64_t length = 0;
  for (const std::string_view part : parts) length += part.size();
  Buffer frames = span(position, length).frames;

  const auto* next = parts.begin();
  std::string_view rest;
  for (uint64_t i = 0; i < frames.size() / kFrameBytes; ++i) {
    char* content = frames.data() + i * kFrameBytes;
    uint64_t filled = 0;
    while (filled < kFrameContent && (!rest.empty() || next != parts.end())) {
      if (rest.empty()) rest = *next++;
      const size_t step = rest.copy(content + filled, kFrameContent - filled);
      rest.remove_prefix(step);
      filled += step;
    }
    std::memset(content + filled, 0, kFrameContent - filled);
    store_le(content + kFrameContent, checksum(position.value / kFrameContent + i, content));
  }
  return frames;
}

// Two pieces where the ring wraps around.
template <typename Add>
void LogRing::for_each_piece(LogPosition position, std::span<char> frames, Add add) const {
  const uint64_t offset = position.value / kFrameContent % frames_ * kFrameBytes;
  const uint64_t before_end = std::min(frames.size(), frames_ * kFrameBytes - offset);
  add(kHeadBytes + offset, frames.first(before_end));
  if (before_end < frames.size()) add(kHeadBytes, frames.subspan(before_end));
}

void LogRing::write(IoBatch& batch, LogPosition position, const Buffer& frames) const {
  for_each_piece(position, frames.span(),
                 [&](uint64_t offset, auto piece) { batch.write(device_, offset, piece); });
}

LogRing::Span LogRing::span(LogPosition position, uint64_t length) const {
  const LogPosition start{round_down(position.value, unit())};
  const uint64_t sectors = divide_up(position + length - start, unit());
  return {start, Buffer(sectors * sector_frames_ * kFrameBytes)};
}

void LogRing::read(IoBatch& batch, const Span& span) const {
  for_each_piece(span.start, span.frames.span(),
                 [&](uint64_t offset, auto piece) { batch.read(device_, offset, piece); });
}

std::vector<LogPosition> LogRing::salvage(const Span& span) const {
  std::vector<LogPosition> unreadable;
  const uint64_t sector_bytes = sector_frames_ * kFrameBytes;
  for (uint64_t i = 0; i < span.frames.size() / sector_bytes; ++i) {
    const LogPosition position = span.start + i * unit();
    for_each_piece(position, span.frames.span().subspan(i * sector_bytes, sector_bytes),
                   [&](uint64_t offset, std::span<char> sector) {
                     if (try_read(device_, offset, sector) == 0) return;
                     std::ranges::fill(sector, 0);
                     unreadable.push_back(position);
                   });
  }
  return unreadable;
}

bool LogRing::extract(const Span& span, LogPosition position, uint64_t length, char* out) const {
  while (length > 0) {
    const uint64_t skip = position.value % kFrameContent;
    const uint64_t step = std::min(length, kFrameContent - skip);
    const uint64_t offset = (position - span.start) / kFrameContent * kFrameBytes;
    TANDEM_ASSERT(offset < span.frames.size());
    const char* content = span.frames.data() + offset;
    if (load_le<uint32_t>(content + kFrameContent) !=
        checksum(position.value / kFrameContent, content)) {
      return false;
    }
    std::memcpy(out, content + skip, step);
    out += step;
    length -= step;
    position = position + step;
  }
  return true;
}

}  // namespace tandem

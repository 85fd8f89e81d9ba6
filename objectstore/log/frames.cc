#include "objectstore/log/frames.h"

#include <algorithm>

#include "kv/base/codec.h"
#include "kv/base/crc32c.h"

namespace tandem {
namespace {

constexpr uint64_t kFrameBytes = LogLayout::kFrameBytes;
constexpr uint64_t kFrameContent = LogLayout::kFrameContent;

uint32_t frame_checksum(uint64_t salt, uint32_t generation, uint64_t frame, const char* content) {
  const uint64_t mixed = (salt + frame) * 0x9e3779b97f4a7c15;
  return crc32c({content, kFrameContent}, static_cast<uint32_t>(mixed >> 32) + generation);
}

}  // namespace

Frames::Frames(const LogLayout& layout, LogRuns runs) : layout_(&layout), runs_(std::move(runs)) {
  uint64_t sectors = 0;
  for (const LogRun& run : runs_) sectors += run.sectors;
  if (sectors > 0) memory_ = Buffer(sectors * layout.sector_bytes());
}

std::span<char> Frames::memory_of(const LogRun& run) const {
  return memory_.span().subspan((run.position - runs_[0].position) / kFrameContent * kFrameBytes,
                                run.sectors * layout_->sector_bytes());
}

void Frames::fill(std::initializer_list<std::string_view> parts) {
  TANDEM_ASSERT(runs_.size() == 1);
  const LogRun& run = runs_[0];
  const auto* next = parts.begin();
  std::string_view rest;
  for (uint64_t i = 0; i < memory_.size() / kFrameBytes; ++i) {
    char* content = memory_.data() + i * kFrameBytes;
    uint64_t filled = 0;
    while (filled < kFrameContent && (!rest.empty() || next != parts.end())) {
      if (rest.empty()) rest = *next++;
      const size_t step = rest.copy(content + filled, kFrameContent - filled);
      rest.remove_prefix(step);
      filled += step;
    }
    std::memset(content + filled, 0, kFrameContent - filled);
    const uint64_t frame = run.position.value / kFrameContent + i;
    store_le(content + kFrameContent,
             frame_checksum(layout_->salt(), run.generation, frame, content));
  }
}

void Frames::write(IoBatch& batch) const {
  for (const LogRun& run : runs_) layout_->write(batch, run.place, memory_of(run));
}

void Frames::read(IoBatch& batch) const {
  for (const LogRun& run : runs_) layout_->read(batch, run.place, memory_of(run));
}

bool Frames::salvage() const {
  bool all = true;
  for (const LogRun& run : runs_) all &= layout_->salvage(run.place, memory_of(run)).empty();
  return all;
}

bool Frames::extract(LogPosition position, uint64_t length, char* out) const {
  for (const LogRun& run : runs_) {
    const LogPosition end = run.position + run.sectors * layout_->sector_content();
    const uint64_t step = std::min(length, minus(end.value, position.value));
    const std::span<char> memory = memory_of(run);
    if (!extract_frames(*layout_, run, {memory.data(), memory.size()}, position, step, out)) break;
    position = position + step;
    out += step;
    length -= step;
  }
  return length == 0;
}

bool extract_frames(const LogLayout& layout, const LogRun& run, std::string_view memory,
                    LogPosition position, uint64_t length, char* out) {
  while (length > 0) {
    const uint64_t skip = position.value % kFrameContent;
    const uint64_t step = std::min(length, kFrameContent - skip);
    const uint64_t offset = (position - run.position) / kFrameContent * kFrameBytes;
    TANDEM_ASSERT(offset < memory.size());
    const char* content = memory.data() + offset;
    if (load_le<uint32_t>(content + kFrameContent) !=
        frame_checksum(layout.salt(), run.generation, position.value / kFrameContent, content)) {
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

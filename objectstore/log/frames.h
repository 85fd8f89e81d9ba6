#pragma once

#include <initializer_list>
#include <string_view>

#include "kv/base/buffer.h"
#include "objectstore/log/log_map.h"

namespace tandem {

// Whole sectors of the stream in memory, as the devices hold them: in frames.
//
// A frame's checksum also covers the store's salt, the frame's number in the stream and the mount
// that wrote it. So any range can be checked by itself, and a frame from an earlier lap, a dropped
// epoch or another store never passes.
class Frames {
 public:
  Frames() = default;
  // The runs follow each other in the stream. Without any, it holds nothing.
  Frames(const LogLayout& layout, LogRuns runs);

  // The parts one after the other, then zeros. For a single run.
  void fill(std::initializer_list<std::string_view> parts);
  void write(IoBatch& batch) const;

  void read(IoBatch& batch) const;
  // Reads sector by sector. Returns whether all could be read; the others will not pass.
  bool salvage() const;
  // Copies a range of the stream. False if one of its frames is not here or not valid.
  bool extract(LogPosition position, uint64_t length, char* out) const;

  std::span<char> memory() const { return memory_.span(); }
  uint64_t bytes() const { return memory_.size(); }

 private:
  std::span<char> memory_of(const LogRun& run) const;

  const LogLayout* layout_ = nullptr;
  LogRuns runs_;
  Buffer memory_;
};

// The same for one run, whose sectors are in `memory`.
bool extract_frames(const LogLayout& layout, const LogRun& run, std::string_view memory,
                    LogPosition position, uint64_t length, char* out);

}  // namespace tandem

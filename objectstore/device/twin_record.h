#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "objectstore/device.h"

namespace tandem {

// The version of everything on disk. A store with a higher one is refused untouched.
inline constexpr uint32_t kFormatVersion = 2;

// A small value kept twice at fixed places. The copies are written one after the other, so a
// power cut leaves a whole one, and once both are written either may be lost. Not thread-safe.
class TwinRecord {
 public:
  struct Place {
    std::string_view magic;  // 16 bytes.
    const char* what;        // For messages.
    std::array<uint64_t, 2> offsets;
    uint64_t slot_bytes;
    // Optional. Makes a block that goes before the first copy, unless that needs its whole slot.
    std::string (*preface)(std::string_view value) = nullptr;
  };

  TwinRecord(Device& device, const Place& place, uint32_t seed);

  // Empty if neither copy even starts like one. Throws if none is whole.
  std::optional<std::string> load();
  void store(std::string_view value) { store(value, sequence() + 1); }
  // For one of several mirrors, which count together.
  void store(std::string_view value, uint64_t sequence);
  uint64_t sequence() const { return std::max(sequences_[0], sequences_[1]); }
  void erase();

  // After load(): whether a copy is damaged or behind, and whether one is of an older format
  // version or lacks its preface.
  bool degraded() const { return sequences_[0] != sequences_[1]; }
  bool outdated() const { return outdated_[0] || outdated_[1]; }
  bool has_preface() const { return has_preface_; }
  // Rewrites each such copy.
  void heal();

 private:
  bool wants_preface() const;
  void write_copy(size_t copy, uint64_t sequence);

  Device& device_;
  const Place& place_;
  const uint32_t seed_;
  std::array<uint64_t, 2> sequences_{};  // 0 for a copy that is not whole.
  std::array<bool, 2> outdated_{};
  bool has_preface_ = false;
  std::string value_;
};

struct TwinCopy {
  uint32_t format_version;
  uint64_t sequence;
  std::string_view value;
};

// The bytes after the magic. Empty unless the checksum matches.
std::optional<TwinCopy> decode_twin_copy(std::string_view bytes, uint32_t seed);

}  // namespace tandem

#pragma once

#include <optional>

#include "objectstore/base/bitmap.h"

namespace tandem {

// The zones that may have free blocks which were not discarded: at first all. Not thread-safe.
class FreedZones {
 public:
  // A shorter run is not worth a request.
  static constexpr uint64_t kMinRunBlocks = 16;

  explicit FreedZones(uint64_t zones) : zones_(zones), freed_(zones) {
    freed_.assign(0, zones, true);
  }

  void add(uint64_t zone) { freed_.assign(zone, zone + 1, true); }
  // They come in turn.
  std::optional<uint64_t> take() {
    uint64_t zone = freed_.find(next_, zones_, true);
    if (zone == zones_) zone = freed_.find(0, zones_, true);
    if (zone == zones_) return std::nullopt;
    freed_.assign(zone, zone + 1, false);
    next_ = zone + 1;
    return zone;
  }

 private:
  const uint64_t zones_;
  Bitmap freed_;
  uint64_t next_ = 0;
};

}  // namespace tandem

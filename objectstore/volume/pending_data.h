#pragma once

#include <atomic>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "kv/base/units.h"
#include "objectstore/addresses.h"

namespace tandem {

struct DataWrite {
  Extent extent;
  const char* memory;  // Block-aligned.
  std::shared_ptr<const void> owner;
};

// Blocks that are readable but may not be on the volume yet. Thread-safe.
class PendingData {
 public:
  // The write's memory must live until it is removed.
  void add(const DataWrite& write) {
    const std::lock_guard lock(mutex_);
    pieces_.emplace(write.extent.end(), Piece{write.extent.start, write.memory});
    empty_ = false;
  }

  void remove(const std::vector<DataWrite>& writes) {
    if (writes.empty()) return;
    const std::lock_guard lock(mutex_);
    for (const DataWrite& write : writes) pieces_.erase(write.extent.end());
    empty_ = pieces_.empty();
  }

  bool read(Address address, char* out) const {
    if (empty_) return false;
    const std::lock_guard lock(mutex_);
    const auto found = pieces_.upper_bound(address);
    if (found == pieces_.end() || found->second.start > address) return false;
    const Piece& piece = found->second;
    std::memcpy(out, piece.memory + (address - piece.start) * kBlockBytes, kBlockBytes);
    return true;
  }

 private:
  struct Piece {
    Address start;
    const char* memory;
  };

  mutable std::mutex mutex_;
  std::map<Address, Piece> pieces_;  // By their end. Guarded by mutex_.
  std::atomic<bool> empty_ = true;
};

}  // namespace tandem

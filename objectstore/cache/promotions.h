#pragma once

#include <map>
#include <mutex>
#include <set>
#include <utility>

#include "kv/base/buffer.h"
#include "objectstore/addresses.h"

namespace tandem {

// Blocks that were read from the HDD and wait to be cached. One that changes or is freed meanwhile
// is cancelled. Thread-safe.
class Promotions {
 public:
  using Blocks = std::map<Address, Buffer>;

  explicit Promotions(size_t capacity) : capacity_(capacity) {}

  // The caller holds the lock of the block's object. Returns whether it is time to take them.
  bool offer(Address address, const char* block) {
    Buffer copy = Buffer::padded({block, kBlockBytes}, kBlockBytes);
    const std::lock_guard lock(mutex_);
    if (waiting_.size() < capacity_) waiting_.emplace(address, std::move(copy));
    return waiting_.size() >= capacity_ / 4;
  }

  // They can still be cancelled until the next call.
  Blocks take() {
    const std::lock_guard lock(mutex_);
    taken_.clear();
    for (const auto& [address, block] : waiting_) taken_.insert(address);
    return std::exchange(waiting_, {});
  }

  void cancel(Extent extent) {
    const std::lock_guard lock(mutex_);
    waiting_.erase(waiting_.lower_bound(extent.start), waiting_.lower_bound(extent.end()));
    taken_.erase(taken_.lower_bound(extent.start), taken_.lower_bound(extent.end()));
  }

  bool still_wanted(Address address) const {
    const std::lock_guard lock(mutex_);
    return taken_.contains(address);
  }

 private:
  const size_t capacity_;
  mutable std::mutex mutex_;  // Guards all below.
  Blocks waiting_;
  std::set<Address> taken_;
};

}  // namespace tandem

#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>

#include "kv/base/units.h"
#include "objectstore/device/io_batch.h"

namespace tandem {

// The one arm of an HDD: about where it is, and who has it next. Thread-safe.
//
// A disk serves first what is nearest, so a stream or a sweep would keep a commit waiting for as
// long as it has requests queued. Such work therefore goes in slices, and takes turns with commits.
class Arm {
 public:
  // A longer request leaves the arm where more are likely to follow.
  static constexpr uint64_t kMaxSmallBytes = 64 * kKiB;

  enum class User { commit, slice };

  // Waits for the other kind of user, as far as they came first. Those of one kind share the disk.
  class Turn {
   public:
    Turn(Arm& arm, User user);
    ~Turn();
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;

   private:
    Arm& arm_;
    const size_t user_;
  };

  explicit Arm(const Device& device) : device_(device) {}

  // A byte of the device.
  uint64_t position() const { return position_; }
  void move_to(uint64_t position) { position_ = position; }
  // As IoBatch::run. A slice is measured in the bytes that a disk could stream meanwhile. A longer
  // one keeps commits waiting, but loses less to their seeks.
  void run_in_slices(IoBatch& batch, uint64_t slice_bytes = 8 * kMiB);

 private:
  const Device& device_;
  std::atomic<uint64_t> position_ = 0;
  std::mutex mutex_;  // Guards all below.
  std::condition_variable ended_;
  std::array<uint64_t, 2> turns_begun_{};  // By user, as is the next.
  std::array<uint64_t, 2> turns_ended_{};
};

}  // namespace tandem

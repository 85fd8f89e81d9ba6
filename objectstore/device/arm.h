#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <mutex>

#include "kv/base/units.h"
#include "objectstore/device/io_batch.h"
#include "objectstore/format.h"

namespace tandem {

// The one arm of an HDD: about where it is, and who has it next. Thread-safe.
//
// A disk serves first what is nearest, so a stream or a sweep would keep a commit waiting for as
// long as it has requests queued. Such work therefore goes in *slices*, which take turns with
// commits.
class Arm {
 public:
  // A longer request leaves the arm where more are likely to follow.
  static constexpr uint64_t kMaxSmallBytes = 64 * kKiB;

  // A sweep has longer slices, in which the disk chooses the order.
  enum class Work { read, sweep };

  // With fewer, a sweep has shorter slices: it need not be as quick, and they wait less for it.
  static constexpr uint64_t kManyWriters = 16;
  static constexpr uint64_t kFewWriters = 4;

  // For a commit. It waits until slices have had their share of the disk. Commits share a turn.
  class Turn {
   public:
    explicit Turn(Arm& arm);
    ~Turn();
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;

   private:
    Arm& arm_;
  };

  // The disks of a stripe set take their turns together, and get more done in each.
  explicit Arm(const Device& device, const Striping& striping = {});

  // A byte of the device.
  uint64_t position() const { return position_; }
  void move_to(uint64_t position) { position_ = position; }
  // As IoBatch::run.
  void run_in_slices(IoBatch& batch, Work work);
  // For each commit on this disk, with the transactions that are in flight.
  void note_writers(uint64_t writers);
  bool has_few_writers() const { return writers_ < kFewWriters; }
  // Commits and slices that do not have the disk yet.
  size_t waiting() const;

 private:
  struct Slice {
    size_t requests = 0;
    uint64_t start = 0;
    uint64_t end = 0;
    uint64_t cost = 0;  // In the bytes that the disk could stream meanwhile.
    uint32_t overtaken = 0;
    bool admitted = false;
    Work work = Work::read;

    bool is_long() const;
  };

  uint64_t slice_bytes(Work work) const;
  Slice first_slice(std::span<const IoRequest> requests, Work work) const;
  void run_in_parts(IoRequest& request, uint64_t part_bytes);
  void run(Slice& slice, std::span<IoRequest> requests);
  void admit();
  Slice* next_slice();

  const Device& device_;
  const uint64_t share_bytes_;
  const uint64_t sweep_slice_bytes_;
  const uint64_t max_long_slices_;
  std::atomic<uint64_t> position_ = 0;
  std::atomic<double> writers_ = kManyWriters;  // The most that there have lately been.
  std::atomic<uint32_t> lone_slices_ = 0;       // Those of sweeps since the last commit.

  mutable std::mutex mutex_;  // Guards all below.
  std::condition_variable admitted_;
  uint64_t commits_arrived_ = 0;
  uint64_t commits_admitted_ = 0;
  uint64_t commits_ended_ = 0;
  std::list<Slice*> waiting_;  // Oldest first.
  uint32_t slices_running_ = 0;
  uint32_t long_slices_running_ = 0;
  uint64_t reached_ = 0;  // The end of the last long slice.
  uint64_t cost_since_commit_ = 0;
};

}  // namespace tandem

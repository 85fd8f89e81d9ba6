#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "objectstore/log/dirty_logs.h"
#include "objectstore/log/log_map.h"

namespace tandem {

// Chooses the log for each epoch, and knows where the stream lies. Thread-safe.
//
// An epoch goes to the first fixed log if that has room, else to the emptiest other one, else to
// the scattered log that is nearest the HDD's arm.
class LogSpace {
 public:
  struct Placement {
    LogPlace place;
    uint64_t image = 0;  // For prepare().
  };
  // The older runs of a crowded scattered log, and the head of a cold one that has room for them.
  struct Swap {
    LogRuns runs;
    LogPlace from;  // The sectors from here on hold all the runs.
    uint64_t sectors = 0;
    LogPlace to;
  };

  LogSpace(const DeviceSet& devices, Device& data_device, const Options& options,
           Counters& counters);

  // Reads the checkpoint's map. Returns the heads of the logs that may hold later epochs.
  std::vector<LogPlace> load(kv::Database& database, const Health& health);
  void recovered(const LogRun& epoch);
  // Comes after recovery. `fill_at` gives the bytes that the band at an offset holds.
  void follow_pointers(const std::function<uint64_t(uint64_t offset)>& fill_at);
  void set_bit_tree_share(double share) {
    if (dirty_) dirty_->set_share(share);
  }

  // These take bytes of the stream.
  // Whether some log has room for an epoch, and all of them together for `total` bytes.
  bool has_room(uint64_t bytes, uint64_t total) const;
  // The same after a checkpoint that needs nothing before `tail`.
  bool has_room_after(LogPosition tail, uint64_t bytes, uint64_t total) const;
  // As has_room(), and if so, the next place() is sure to find that much.
  bool reserve(uint64_t bytes, uint64_t total);
  // `near` is a byte of the data device.
  Placement place(LogPosition position, uint32_t generation, uint64_t bytes, uint64_t near);
  // Comes before the epoch is written, so that recovery will look for it.
  void prepare(const Placement& placement);

  // For a checkpoint at the end of what is placed, which needs nothing before `tail`.
  void save(LogPosition tail, kv::Batch& batch);
  // Once it is stored, with its position.
  void release(LogPosition tail, LogPosition checkpoint);

  // No checkpoint may be taken between these two. The crowded log is free after the next one.
  std::optional<Swap> plan_swap();
  void swapped(const Swap& swap);

  // The sectors that hold a range of the stream. None unless all of it is held.
  LogRuns locate(LogPosition position, uint64_t length) const;
  uint64_t memory_bytes() const { return memory_bytes_; }
  bool has_scattered_data() const;
  // Whether the last epoch found no room in the first fixed log, and whether it was scattered.
  bool overflowing() const { return layout.fixed_logs() > 0 && last_log_ != 0; }
  bool scattering() const { return LogLayout::is_scattered(last_log_); }

  const LogLayout layout;

 private:
  uint64_t sectors_for(uint64_t bytes) const { return divide_up(bytes, layout.sector_content()); }
  bool fits(uint32_t log, uint64_t sectors) const;
  std::optional<uint32_t> choose(uint64_t sectors, uint64_t near) const;
  std::optional<uint32_t> choose_scattered(uint64_t sectors, uint32_t nearest) const;
  std::optional<uint32_t> coldest(uint32_t hot) const;

  Counters& counters_;
  std::optional<DirtyLogs> dirty_;  // If there are scattered logs.
  std::atomic<uint64_t> memory_bytes_ = 0;
  std::atomic<uint32_t> last_log_ = 0;

  mutable std::mutex mutex_;  // Guards all below.
  LogMap map_;
  LogPosition checkpoint_;
  std::optional<uint32_t> reserved_;
  std::optional<uint32_t> crowded_;  // Was nearest to the arm when it was nearly full.
  std::optional<uint32_t> closed_;   // Takes a swap. Recovery would not know where its head is.
};

}  // namespace tandem

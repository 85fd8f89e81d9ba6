#pragma once

#include <atomic>
#include <mutex>
#include <set>
#include <vector>

#include "kv/bit_tree.h"
#include "objectstore/base/counters.h"
#include "objectstore/base/health.h"
#include "objectstore/device/device_set.h"

namespace tandem {

// Which scattered logs may hold epochs that came after the checkpoint: a bit-tree, and its image
// on the metadata's device. Thread-safe.
class DirtyLogs {
 public:
  // Recovery reads each marked log whole, so this bounds its time.
  static constexpr uint64_t kMaxMarked = 256;

  DirtyLogs(const DeviceSet& devices, double share, Counters& counters);
  static void format(const DeviceSet& devices);

  // The logs that the stored image marks, ascending; all of them if it is damaged.
  std::vector<uint32_t> load(const Health& health);

  void set_share(double share);
  bool can_mark(uint32_t log) const;
  std::vector<uint32_t> marked() const;
  // For each epoch. It may be written once make_durable() has returned for the result.
  uint64_t mark(uint32_t log);
  void make_durable(uint64_t image);

  // After a checkpoint.
  void keep_only(const std::set<uint32_t>& logs);
  // Stores an image if that spares the next recovery some logs.
  void refresh();

 private:
  void store_locked();

  const uint64_t logs_;
  Counters& counters_;
  std::mutex store_mutex_;  // Held while an image is stored. Guards the next two.
  TwinRecord record_;
  bool inherited_ = false;  // The stored image is an earlier mount's, and marks something.
  std::atomic<uint64_t> durable_image_ = 0;
  mutable std::mutex mutex_;
  kv::BitTree tree_;  // Guarded by mutex_.
};

}  // namespace tandem

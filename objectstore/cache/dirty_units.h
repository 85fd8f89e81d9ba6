#pragma once

#include <span>

#include "kv/bit_tree.h"
#include "objectstore/base/counters.h"
#include "objectstore/base/health.h"
#include "objectstore/device/twin_record.h"

namespace tandem {

// Which units of the volume may have dirty blocks in the cache: a bit-tree, and its image at the
// start of the cache. Not thread-safe.
class DirtyUnits {
 public:
  // Without a share nothing is tracked, and all units count as dirty after a crash.
  DirtyUnits(Device& device, uint64_t first_byte, uint64_t salt, uint64_t units,
             std::optional<double> share, Counters& counters);

  static TwinRecord::Place place_at(uint64_t first_byte);

  // Starts with a new tree, in which the caller must mark the dirty units before it calls
  // refresh().
  void restart(std::optional<double> share);

  // What the stored image marks; all units if it is damaged.
  std::vector<bool> load(const Health& health);

  // For each write. It counts once make_durable() has returned.
  void mark(uint64_t unit);
  void make_durable();
  void clear(uint64_t unit) {
    if (tracking_) tree_->clear(unit);
  }
  // Stores an image if the stored one says anything else than memory does.
  void refresh();

 private:
  void store(const std::string& image);

  const TwinRecord::Place place_;
  const uint64_t units_;
  bool tracking_ = false;
  Counters& counters_;
  TwinRecord record_;
  std::optional<kv::BitTree> tree_;
  uint64_t needed_image_ = 0;
};

}  // namespace tandem

#pragma once

#include <set>

#include "kv/bit_tree.h"
#include "objectstore/array/mirrored_record.h"
#include "objectstore/base/counters.h"

namespace tandem {

// Which zones were written while the array was degraded: a bit-tree, and its image on the SSDs.
// Not thread-safe.
class MissedZones {
 public:
  // Reads the image. Without a whole one, all zones count as missed.
  MissedZones(Roster& roster, double share, Counters& counters);

  // These return when the image is durable.
  void add(const std::set<uint64_t>& zones);
  void clear();
  void set_share(double share) { tree_->set_share(share_ = share); }
  void heal() { record_.heal(); }

  // Of zones, ascending.
  std::vector<kv::BitTree::Range> ranges() const;

 private:
  void reset();
  void store();

  const uint64_t zones_;
  const uint64_t unit_zones_;
  double share_;
  Counters& counters_;
  MirroredRecord record_;
  std::optional<kv::BitTree> tree_;
  bool stale_ = false;  // The stored image lacks something, or is damaged.
};

}  // namespace tandem

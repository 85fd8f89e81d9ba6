#pragma once

#include <map>
#include <vector>

#include "tools/ceph/connection.h"

namespace tandem::tools {

// The cluster's CRUSH map, with its weight sets open to change. They are edited in their encoding,
// since crushtool's text would round every weight in the map.
class CrushMap {
 public:
  // For each position of a PG, the weight of each of a bucket's items, in 16.16 fixed point.
  using Weights = std::vector<std::vector<uint32_t>>;

  explicit CrushMap(Connection& cluster);

  // As in `ceph osd crush dump`.
  const Json& buckets() const { return dump_.at("buckets"); }
  // Empty if there is none of that number.
  std::string rule_name(int rule) const;

  // Empty if the pool has none for that bucket.
  Weights weights(int64_t pool, int bucket) const;
  void set_weights(int64_t pool, int bucket, Weights weights);
  // Throws if somebody else has changed the map meanwhile.
  void store() const;

 private:
  struct Override {
    Weights weights;
    std::vector<uint32_t> ids;
  };

  Connection& cluster_;
  const int64_t version_;
  const Json dump_;
  std::string head_;                                      // The encoding before the weight sets.
  std::string tail_;                                      // And after them.
  std::map<int64_t, std::map<uint32_t, Override>> sets_;  // By pool, then by -1 - bucket.
};

}  // namespace tandem::tools

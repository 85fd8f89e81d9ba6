#pragma once

#include "tools/ceph/connection.h"
#include "tools/pool/crush_encoding.h"

namespace tandem::tools {

// The cluster's CRUSH map, with its weight sets and the ids of its roots open to change.
class CrushMap {
 public:
  using Weights = CrushEncoding::Weights;

  explicit CrushMap(Connection& cluster);

  // As in `ceph osd crush dump`, before any change.
  const Json& buckets() const { return dump_.at("buckets"); }
  // Empty if there is none of that number.
  std::string rule_name(int rule) const;
  bool has_rule(const std::string& name) const;

  // Empty if the pool has none for that bucket.
  Weights weights(int64_t pool, int bucket) const;
  void set_weights(int64_t pool, int bucket, Weights weights);
  void renumber_root(int from, int to) { encoding_.renumber_root(from, to); }
  // Throws if somebody else has changed the map meanwhile.
  void store() const;

 private:
  Connection& cluster_;
  const int64_t version_;
  const Json dump_;
  CrushEncoding encoding_;
};

}  // namespace tandem::tools

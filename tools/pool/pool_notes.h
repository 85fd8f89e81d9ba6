#pragma once

#include "tools/ceph/connection.h"

// What the keeper remembers of a pool, among the keys of the pool's application. `pool` is its
// entry in the OSD map.
namespace tandem::tools {

inline bool can_hold_notes(const Json& pool) { return !pool.at("application_metadata").empty(); }

// Empty if there is none.
inline std::string pool_note(const Json& pool, const std::string& key) {
  return can_hold_notes(pool) ? pool.at("application_metadata").front().value(key, "") : "";
}

inline void set_pool_note(Connection& cluster, const Json& pool, const std::string& key,
                          const std::string& value) {
  if (!can_hold_notes(pool) || pool_note(pool, key) == value) return;
  cluster.ask_monitor({{"prefix", "osd pool application set"},
                       {"pool", pool.at("pool_name")},
                       {"app", pool.at("application_metadata").begin().key()},
                       {"key", key},
                       {"value", value}});
}

}  // namespace tandem::tools

#pragma once

#include <cstdint>

namespace ceph::os {

// The codes that the OSDs of the supported releases emit.
enum class OpCode : uint32_t {
  nop = 0,
  create = 7,
  touch = 9,
  write = 10,
  zero = 11,
  truncate = 12,
  remove = 13,
  setattr = 14,
  setattrs = 15,
  rmattr = 16,
  clone = 17,
  mkcoll = 20,
  rmcoll = 21,
  rmattrs = 28,
  clonerange2 = 30,
  omap_clear = 31,
  omap_setkeys = 32,
  omap_rmkeys = 33,
  omap_setheader = 34,
  split_collection2 = 36,
  omap_rmkeyrange = 37,
  coll_move_rename = 38,
  setallochint = 39,
  coll_hint = 40,
  try_rename = 41,
  coll_set_bits = 42,
  merge_collection = 43,
};

struct [[gnu::packed]] OpRecord {
  OpCode code = OpCode::nop;
  uint32_t cid = 0;
  uint32_t oid = 0;
  uint64_t off = 0;
  uint64_t len = 0;
  uint32_t dest_cid = 0;
  uint32_t dest_oid = 0;
  uint64_t dest_off = 0;
  uint32_t hint = 0;
  uint64_t expected_object_size = 0;
  uint64_t expected_write_size = 0;
  uint32_t split_bits = 0;
  uint32_t split_rem = 0;
};
static_assert(sizeof(OpRecord) == 72);

struct Transaction;  // Its layout depends on the release.

}  // namespace ceph::os

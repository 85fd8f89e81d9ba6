#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <map>

#include "osd_glue/pacific/buffer.h"
#include "osd_glue/pacific/context.h"
#include "osd_glue/pacific/names.h"

namespace ceph {
class Formatter;
}

namespace ceph::os {

// The codes that an OSD of this release still emits.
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

struct Transaction {
  void dump(Formatter* formatter);
  static void generate_test_instances(std::list<Transaction*>& instances);

  uint64_t op_count = 0;
  uint32_t largest_write[3] = {};
  uint32_t fadvise_flags = 0;
  std::map<coll_t, uint32_t> collections;  // To the indices that the ops use.
  std::map<ghobject_t, uint32_t> objects;
  uint32_t next_collection_index = 0;
  uint32_t next_object_index = 0;
  bufferlist payloads;  // Of all ops, one after another.
  bufferlist ops;
  ContextList on_applied;
  ContextList on_commit;
  ContextList on_applied_sync;
};
static_assert(sizeof(Transaction) == 264);

}  // namespace ceph::os

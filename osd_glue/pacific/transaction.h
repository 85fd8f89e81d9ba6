#pragma once

#include <cstdint>
#include <list>
#include <map>

#include "osd_glue/ceph/buffer.h"
#include "osd_glue/ceph/context.h"
#include "osd_glue/ceph/names.h"
#include "osd_glue/ceph/ops.h"
#include "osd_glue/ceph/services.h"

namespace ceph::os {

struct Transaction {
  void dump(Formatter* formatter);
  static void generate_test_instances(std::list<Transaction*>& instances);
  uint64_t payload_bytes() const { return payloads.length(); }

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

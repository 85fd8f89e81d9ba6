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
  // The feature bits by which OSDs tell each other that they are of Tentacle or later.
  static constexpr uint64_t kPagedFeatures = uint64_t{1} << 57 | uint64_t{1} << 50;
  static constexpr uint64_t kPageBytes = 4096;

  void dump(Formatter* formatter);
  static void generate_test_instances(std::list<Transaction*>& instances);
  uint64_t payload_bytes() const { return uint64_t{pages.length()} + payloads.length(); }
  // Whether a write's whole pages are in `pages`, and its other bytes in `payloads` with no length.
  bool is_paged() const { return (features & kPagedFeatures) == kPagedFeatures; }

  uint64_t op_count = 0;
  uint32_t unused[3] = {};
  uint32_t fadvise_flags = 0;
  std::map<coll_t, uint32_t> collections;  // To the indices that the ops use.
  std::map<ghobject_t, uint32_t> objects;
  uint32_t next_collection_index = 0;
  uint32_t next_object_index = 0;
  uint64_t features = 0;
  bufferlist pages;
  bufferlist payloads;  // Of all ops, one after another.
  bufferlist ops;
  ContextList on_applied;
  ContextList on_commit;
  ContextList on_applied_sync;
};
static_assert(sizeof(Transaction) == 304);

}  // namespace ceph::os

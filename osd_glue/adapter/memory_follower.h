#pragma once

#include "kv/base/worker.h"
#include "objectstore/store.h"
#include "osd_glue/adapter/osd_log.h"

namespace tandem::glue {

// Gives the store its share of osd_memory_target whenever that changes, for as long as it lives.
class MemoryFollower {
 public:
  MemoryFollower(CephContext* context, Store& store, uint64_t memory_bytes);

 private:
  void follow();

  CephContext* const context_;
  const OsdLog log_;
  Store& store_;
  uint64_t memory_bytes_;
  Worker worker_;
};

}  // namespace tandem::glue

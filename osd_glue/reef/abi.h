#pragma once

// Ceph 18.

#include <memory>

#include "osd_glue/pacific/admin_hook.h"
#include "osd_glue/pacific/store_slots.h"
#include "osd_glue/pacific/transaction.h"
#include "osd_glue/reef/formatter.h"
#include "osd_glue/reef/names.h"
#include "osd_glue/reef/store_slots.h"

class ObjectStore
    : public SlotChain<StoreBase, CounterSlot, MountSlots, UpkeepSlots, FastShutdownSlots,
                       PropertySlots, ListMaxSlot, ObjectSlots, OmapIteratorSlot, ClosingSlots> {
 public:
  using SlotChain::SlotChain;

  static std::unique_ptr<ObjectStore> create(CephContext* context, const std::string& type,
                                             const std::string& data, const std::string& journal,
                                             unsigned flags);
};

inline constexpr ConfigLayout kConfigLayout{.bytes = 456, .lock_kind = PTHREAD_MUTEX_NORMAL};

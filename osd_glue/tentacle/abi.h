#pragma once

// Ceph 20.

#include <memory>

#include "osd_glue/reef/formatter.h"
#include "osd_glue/reef/names.h"
#include "osd_glue/reef/store_slots.h"
#include "osd_glue/tentacle/store_slots.h"
#include "osd_glue/tentacle/transaction.h"

class AdminSocketHook : public AdminHookSlots<std::string_view> {
 public:
  static constexpr std::string_view kCallAsyncSignature =
      "call_async(string_view, *, ceph::Formatter*, bufferlist const&, "
      "function<void (int, string_view, bufferlist&)>)";
};

class ObjectStore
    : public SlotChain<StoreBase, CounterSlot, MountSlots, ReadOnlyMountSlots, UpkeepSlots,
                       FastShutdownSlots, PropertySlots, ObjectSlots, OmapVisitSlot, ClosingSlots> {
 public:
  using SlotChain::SlotChain;

  static std::unique_ptr<ObjectStore> create(CephContext* context, const std::string& type,
                                             const std::string& data, const std::string& journal,
                                             unsigned flags);
};

inline constexpr ConfigLayout kConfigLayout{.bytes = 408, .lock_kind = PTHREAD_MUTEX_NORMAL};

#pragma once

// Ceph 16.

#include "osd_glue/pacific/admin_hook.h"
#include "osd_glue/pacific/names.h"
#include "osd_glue/pacific/store_slots.h"
#include "osd_glue/pacific/transaction.h"

class ceph::Formatter : public FormatterSlots {
 public:
  static Formatter* create(std::string_view type, std::string_view default_type,
                           std::string_view fallback);
  using FormatterSlots::flush;
  void flush(bufferlist& out);

  virtual void dump_unsigned(std::string_view name, uint64_t value) = 0;

  static constexpr std::string_view kSignatures[] = {"dump_unsigned(string_view, u64)"};
};

class ObjectStore : public SlotChain<StoreBase, MountSlots, UpkeepSlots, PropertySlots, ListMaxSlot,
                                     ObjectSlots, OmapIteratorSlot, ClosingSlots> {
 public:
  using SlotChain::SlotChain;

  static ObjectStore* create(CephContext* context, const std::string& type, const std::string& data,
                             const std::string& journal, unsigned flags);
};

inline constexpr ConfigLayout kConfigLayout{.bytes = 456, .lock_kind = PTHREAD_MUTEX_RECURSIVE};

#pragma once

#include "osd_glue/ceph/store_slots.h"

// The slots that Reef and Tentacle have, and Pacific has not.

template <typename Base>
struct CounterSlot : Base {
  using Base::Base;

  virtual void refresh_perf_counters() = 0;

  static constexpr std::string_view kSignatures[] = {"refresh_perf_counters()"};
};

// A store says yes to the second if it keeps its free space in memory alone and so has to be
// unmounted. The OSD calls the first for no other. All that we acknowledge is in the log.
template <typename Base>
struct FastShutdownSlots : Base {
  using Base::Base;

  virtual void prepare_for_fast_shutdown() {}
  virtual bool has_null_manager() const { return false; }

  static constexpr std::string_view kSignatures[] = {"prepare_for_fast_shutdown()",
                                                     "has_null_manager() const"};
};

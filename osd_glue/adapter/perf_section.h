#pragma once

#include <mutex>
#include <thread>

#include "objectstore/store.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Shows the engine's metrics as Ceph's performance counters, for as long as it lives.
class PerfSection {
 public:
  PerfSection(CephContext* context, Store& store);
  ~PerfSection();

  const ceph::common::PerfCounters* counters() const { return counters_; }
  // The mean over the transactions since the previous call.
  uint64_t take_commit_latency_ns();
  // A thread does this each second.
  void refresh();

 private:
  ceph::common::PerfCountersCollection& collection_;
  Store& store_;
  ceph::common::PerfCounters* counters_;
  std::mutex mutex_;
  uint64_t seen_transactions_ = 0;  // Guarded by mutex_.
  uint64_t seen_nanoseconds_ = 0;   // Guarded by mutex_.
  std::jthread refresher_;
};

}  // namespace tandem::glue

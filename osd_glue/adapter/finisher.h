#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// A thread that runs callbacks in order, for collections that have no OSD shard to do it.
class Finisher {
 public:
  Finisher();
  ~Finisher();  // Runs what is left.

  // Takes all of `batch`.
  void add(ContextList& batch);
  void wait_until_idle();

 private:
  void run();

  std::mutex mutex_;
  std::condition_variable changed_;
  ContextList waiting_;    // Guarded by mutex_.
  bool running_ = false;   // Guarded by mutex_.
  bool stopping_ = false;  // Guarded by mutex_.
  std::thread thread_;
};

}  // namespace tandem::glue

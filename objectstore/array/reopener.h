#pragma once

#include "kv/base/fair_mutex.h"
#include "kv/base/worker.h"
#include "objectstore/log/checkpointer.h"

namespace tandem {

// Makes the dead chunks of an array's stripes writable when it is short of empty ones. It reads
// the live chunks of such stripes and puts them in log stripes, which moves no data and writes
// nothing but a record to the SSDs. Thread-safe; on any other store it does nothing.
class Reopener {
 public:
  Reopener(Core& core, Checkpointer& checkpointer) : core_(core), checkpointer_(checkpointer) {}
  ~Reopener() { stop(); }

  void start();
  void stop() { worker_.stop(); }

  // For each transaction. It never waits.
  void admit();
  // Returns whether that many blocks are ready, if need be after a parity commit.
  bool make_ready(uint64_t blocks);

 private:
  using Stripes = std::vector<StripeAllocator::Reopening>;

  uint64_t ready_blocks() const;
  uint64_t usual_blocks() const;
  void reopen(uint64_t blocks);
  bool log_live_chunks(Round round, Stripes& stripes);

  Core& core_;
  Checkpointer& checkpointer_;
  FairMutex mutex_;  // Held while stripes are reopened.
  std::atomic<bool> wanted_ = false;
  Worker worker_;
};

}  // namespace tandem

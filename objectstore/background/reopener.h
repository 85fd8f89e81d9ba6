#pragma once

#include "kv/base/worker.h"
#include "objectstore/array/array.h"
#include "objectstore/background/upkeep.h"
#include "objectstore/background/worker_log.h"

namespace tandem {

// Makes the dead chunks of an array's stripes writable when it is short of empty ones. It reads
// the live chunks of such stripes and puts them in log stripes, which moves no data and writes
// nothing but a record to the SSDs. Thread-safe.
class Reopener final : public Upkeep {
 public:
  struct Parts {
    Array& array;
    const Space& space;
    const LogLayout& layout;
    WorkerLog& log;
    Health& health;
  };

  explicit Reopener(const Parts& parts) : parts_(parts) {}
  ~Reopener() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }

  // It never waits.
  void admit(uint64_t log_bytes, const OnWait& on_wait) override;
  // It may take a parity commit.
  bool make_ready(uint64_t blocks) override;

 private:
  using Stripes = std::vector<StripeAllocator::Reopening>;

  uint64_t ready_blocks() const;
  uint64_t usual_blocks() const;
  void reopen(uint64_t blocks);
  bool log_live_chunks(Round round, Stripes& stripes);

  const Parts parts_;
  FairMutex mutex_;  // Held while stripes are reopened.
  std::atomic<bool> wanted_ = false;
  Worker worker_;
};

}  // namespace tandem

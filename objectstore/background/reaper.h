#pragma once

#include "kv/base/worker.h"
#include "objectstore/background/upkeep.h"
#include "objectstore/background/worker_log.h"

namespace tandem {

// Erases the keys of large omaps that were removed. Thread-safe.
class Reaper final : public Upkeep {
 public:
  struct Parts {
    OmapGarbage& garbage;
    WorkerLog& log;
    Checkpointer& checkpointer;
    const Space& space;
    const Metadata& metadata;
    Health& health;
  };

  explicit Reaper(const Parts& parts);
  ~Reaper() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }
  void free_metadata() override;

  // Erases some keys, and says whether there were any.
  bool step();

 private:
  void commit(kv::Batch changes);

  const Parts parts_;
  FairMutex mutex_;  // Held for a step.
  Worker worker_;
};

}  // namespace tandem

#pragma once

#include "kv/base/worker.h"
#include "objectstore/background/compactor.h"
#include "objectstore/base/budget.h"
#include "objectstore/log/commit_log.h"

namespace tandem {

// Decides when a checkpoint is taken, and sees that there is one at a time. Thread-safe.
class Checkpointer {
 public:
  struct Parts {
    CommitLog& log;
    LogSpace& logs;
    const EpochSink& sink;
    const Metadata& metadata;
    const Journal& journal;
    Compactor& compactor;
    const Budget& budget;
    const LiveOptions& options;
    Counters& counters;
    Health& health;
  };

  // While it lives, only a full write buffer or an idle store makes a checkpoint due. It is for a
  // writer that waits for reopened stripes, which a checkpoint would close again.
  class HoldOff {
   public:
    explicit HoldOff(Checkpointer& checkpointer) : count_(checkpointer.hold_offs_) { ++count_; }
    ~HoldOff() { --count_; }
    HoldOff(const HoldOff&) = delete;
    HoldOff& operator=(const HoldOff&) = delete;

   private:
    std::atomic<int>& count_;
  };

  explicit Checkpointer(const Parts& parts)
      : parts_(parts), last_change_(parts.options.clock->now()) {}
  ~Checkpointer() { stop(); }

  void start();
  void stop() { worker_.stop(); }

  // Holds the caller back while the write buffer is over its bound.
  void admit(uint64_t log_bytes, const OnWait& on_wait);
  void run() { run_with(nullptr); }
  void run_if_due() {
    if (due()) run();
  }
  // Takes a checkpoint that includes a commit for which the log has no room. False, with nothing
  // done, if the commit is outdated.
  bool commit_unlogged(Commit& commit) { return run_with(&commit); }
  // Returns when all commits so far are settled, which on a full log takes a checkpoint.
  void settle();
  // Waits for the checkpoint under way, and returns how many there have been.
  uint64_t await_count();
  // Empties a crowded scattered log into a cold one, as far as the last checkpoint covers it.
  bool swap_logs();
  // The log's tail as a checkpoint taken now would leave it.
  LogPosition tail_after() const;

 private:
  bool due() const;
  bool tick();
  bool run_with(Commit* unlogged);
  bool run_locked(Commit* unlogged);

  const Parts parts_;
  std::mutex mutex_;  // Held while a checkpoint is taken.
  std::atomic<int> hold_offs_ = 0;
  std::atomic<uint64_t> admitted_bytes_ = 0;  // Since admit() last woke the worker for them.
  Sequence last_seen_ = 0;                    // These two are the worker's own.
  Clock::Duration last_change_;
  Worker worker_;
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <mutex>

#include "kv/base/worker.h"
#include "objectstore/background/cleaner.h"
#include "objectstore/background/compression_batch.h"
#include "objectstore/background/pacer.h"
#include "objectstore/background/rests.h"
#include "objectstore/background/upkeep.h"

namespace tandem {

// Moves the journal's data home when the journal is filling up, when the store is idle and in the
// off hours, and gives the cleaner its share of the disk. Thread-safe.
//
// A *sweep* takes the regions that hold back the oldest part of the log, in address order, and
// moves all that the journal has for them, however new. If writes come faster than that, it
// *hurries*: it writes the blocks of many regions next to each other, and leaves them to the
// cleaner. It stands back for a Flood, whose writes do the same themselves. Beside a few writers on
// a bare HDD it takes Rests.
//
// A region that meets an I/O error is tried again later. Its unreadable blocks are given up only
// when the journal needs their room, and the error has lasted for over a minute.
class Replayer final : public Upkeep {
 public:
  struct Parts {
    const Draft::Parts& drafts;
    const Journal& journal;
    const LogSpace& logs;
    const CommitLog& log;
    WorkerLog& worker_log;
    ZoneAllocator& allocator;
    const HomePlacer& placer;
    const Space& space;
    LockTable& home_locks;
    LockTable& object_locks;
    HomeWriter& writer;
    const CompressionBatch::Parts& compressions;
    const Budget& budget;
    const LiveOptions& options;
    Counters& counters;
    Health& health;
  };

  // The HDD is `bare` if it has no journal device, so that commits share it with replay.
  Replayer(const Parts& parts, bool bare);
  ~Replayer() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }

  void note_read() override { note_use(); }
  uint64_t max_journal_write(Advice advice) const override;
  bool appends_writes() const override { return flood_.is_on(); }
  void note_write(uint64_t small_bytes, uint64_t large_bytes) override;
  void admit(uint64_t log_bytes, const OnWait& on_wait) override;
  void charge(uint64_t log_bytes, const OnWait& on_wait) override;
  // Does one batch of the oldest regions, due or not.
  void free_log() override;
  // Replays the object. Its blocks at home can be shared, but a block in the journal is promised
  // once to each owner.
  void prepare_clone(const std::string& key) override;
  // Waits for the batch under way.
  Pause pause() override { return Pause(mutex_); }

  // Whether the store is idle, or these are the off hours.
  bool at_leisure() const;
  // Whether the store has not been used for a moment.
  bool in_a_pause() const;
  // How full the log is that replay tries to keep to, from 0 to 1.
  double fill() const { return pacer_.fill().preferred; }
  uint64_t stray_pieces() const { return strays_.pieces(); }
  // How long that has been nearly 1, as far as calls of this have seen.
  Clock::Duration full_for();
  // Does one batch if one is due, and says whether it did.
  bool step();
  // Throws if some data stays unreadable, and leaves that in the journal.
  void drain();
  // The keys of the objects whose journal data has long been unreadable.
  std::vector<std::string> unreadable_objects();

 private:
  enum class Reason { pressure, leisure, drain };

  bool relieve();
  bool must_clean() const;
  bool can_catch_up_on_cleaning() const;
  bool spares_writers() const;
  bool wait_in_a_rest();
  bool replay(Reason reason, LogPosition horizon);
  bool replay_object(const std::string& key);
  void plan_sweep(LogPosition horizon);
  uint32_t look_up_zone(keys::Part region);
  size_t compress_from_journal(size_t regions);
  RegionMove::Goal goal_under_pressure();
  bool can_append_a_flood() const;
  void move_a_batch(Reason reason);
  bool clean_in_spare_time();
  void wait_for_a_retry();
  void note_use() { last_use_ = clock_.now().count(); }
  Clock::Duration unused_for() const;
  bool under_pressure() const;
  LogPosition sweep_horizon() const;

  const Parts parts_;
  const bool bare_;
  Clock& clock_;
  kv::Database& database_;
  const uint64_t max_large_write_;
  Flood flood_;
  Pacer pacer_;
  PutOffRegions put_off_;
  std::atomic<Clock::Duration::rep> last_use_;
  static constexpr Clock::Duration::rep kNotFull = -1;
  std::atomic<Clock::Duration::rep> full_since_ = kNotFull;
  std::atomic<bool> roomy_ = true;  // These two are as of the last transaction.
  std::atomic<bool> nearly_full_ = false;
  std::atomic<bool> resting_ = false;  // As of the last step.

  FairMutex mutex_;  // Held for a batch. Guards all below.
  StrayList strays_;
  const MovePlan::Parts plans_;
  const RegionMove::Parts moves_;
  const MoveBatch::Parts batches_;
  ReadAhead::Sweep sweep_;
  size_t sweep_regions_ = 0;        // As it was planned.
  bool writers_are_quick_ = false;  // For the rest of the sweep.
  ReadAhead ahead_;
  Cleaner cleaner_;
  Rests rests_;
  Reason reason_ = Reason::leisure;
  BatchSizer sizer_;
  BatchSizer pace_;  // The same, with the cleaning that the batches were charged.
  Clock::Duration owed_time_{};
  Clock::Duration hurry_until_{};
  Clock::Duration next_cleaning_;
  Worker worker_;
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "kv/base/worker.h"
#include "objectstore/background/pacer.h"
#include "objectstore/background/put_off_regions.h"
#include "objectstore/background/region_move.h"
#include "objectstore/background/upkeep.h"

namespace tandem {

// Moves the journal's data home when the journal is filling up, when the store is idle and in the
// off hours, and gathers the blocks of untidy objects. Thread-safe.
//
// A *sweep* takes the regions that hold back the oldest part of the log, in address order, and
// moves all that the journal has for them, however new.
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
    const Space& space;
    LockTable& home_locks;
    LockTable& object_locks;
    HomeWriter& writer;
    const Budget& budget;
    const Options& options;
    Counters& counters;
    Health& health;
  };

  // The HDD is `bare` if it has no journal device, so that commits share it with replay.
  Replayer(const Parts& parts, bool bare);
  ~Replayer() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }

  void note_read() override { note_use(); }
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
  struct Batch {
    std::map<std::string, LockTable::Guard> home_locks;
    std::list<RegionMove> moves;
  };

  bool replay(Reason reason, LogPosition horizon);
  void plan_sweep(LogPosition horizon);
  Address place_of(keys::Part region);
  Batch take_batch();
  void carry_out(Batch& batch, Reason reason);
  bool puts_off(const RegionMove& move, const DataRead& read, Reason reason);
  void wait_for_a_retry();
  bool tidy();
  void note_use() { last_use_ = clock_.now().count(); }
  Clock::Duration unused_for() const;
  bool under_pressure() const;
  LogPosition sweep_horizon() const;

  const Parts parts_;
  const bool bare_;
  Clock& clock_;
  kv::Database& database_;
  const HomePlacer placer_;
  const RegionMove::Parts moves_;
  Pacer pacer_;
  PutOffRegions put_off_;
  std::atomic<Clock::Duration::rep> last_use_;
  static constexpr Clock::Duration::rep kNotFull = -1;
  std::atomic<Clock::Duration::rep> full_since_ = kNotFull;

  FairMutex mutex_;  // Held for a batch. Guards all below.
  ReadAhead::Sweep sweep_;
  ReadAhead ahead_;
  Reason reason_ = Reason::leisure;
  Clock::Duration region_time_ = std::chrono::milliseconds(20);
  Clock::Duration last_tidy_;
  Worker worker_;
};

}  // namespace tandem

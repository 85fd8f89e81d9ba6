#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "kv/base/worker.h"
#include "objectstore/log/checkpointer.h"
#include "objectstore/replay/pacer.h"
#include "objectstore/replay/put_off_regions.h"
#include "objectstore/replay/region_move.h"

namespace tandem {

// Moves the journal's data home when the journal is filling up, when the store is idle and in the
// off hours, and gathers the blocks of untidy objects. Thread-safe.
//
// A *sweep* takes the regions that hold back the oldest slice of the log, in address order, and
// moves all that the journal has for them, however new.
//
// A region that meets an I/O error is tried again later. Its unreadable blocks are given up only
// when the journal needs their room, and the error has lasted for over a minute.
class Replayer {
 public:
  Replayer(Core& core, Checkpointer& checkpointer);
  ~Replayer() { stop(); }

  void start();
  void stop() { worker_.stop(); }

  // For each transaction, with about the bytes that it will add to the log.
  void admit(uint64_t bytes, const std::function<void()>& on_wait);
  // The part of that which only delays, and cannot fail.
  void pace(uint64_t bytes, const std::function<void()>& on_wait);
  // For each read: the store is not idle.
  void note_use();
  // Whether it is, or these are the off hours.
  bool at_leisure() const;
  // Whether it has been for a moment.
  bool in_a_pause() const;
  // Of the log that replay tries to keep to, from 0 to 1.
  double fill() const {
    return core_.devices.is_hdd() ? std::min(pacer_.fill().preferred, 1.0) : 0;
  }
  // How long that has been nearly 1, as far as calls of this have seen.
  Clock::Duration full_for();
  // Does one batch if one is due, and says whether it did.
  bool step();
  // Does one batch of the oldest regions, due or not.
  void make_room();
  // Throws if some data stays unreadable, and leaves that in the journal.
  void drain();
  void drain_object(const std::string& key);
  // The keys of the objects whose journal data has long been unreadable.
  std::vector<std::string> unreadable_objects();
  // Waits for the batch under way, and keeps the next from starting.
  std::unique_lock<FairMutex> pause() { return std::unique_lock(mutex_); }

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
  Clock::Duration unused_for() const;
  bool under_pressure() const;
  LogPosition slice_end() const;

  Core& core_;
  Checkpointer& checkpointer_;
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

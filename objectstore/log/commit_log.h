#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "objectstore/base/health.h"
#include "objectstore/base/on_wait.h"
#include "objectstore/journal/journal_cache.h"
#include "objectstore/log/acknowledger.h"
#include "objectstore/log/epoch_sink.h"
#include "objectstore/log/gathering.h"
#include "objectstore/log/log_space.h"
#include "objectstore/log/metadata.h"
#include "objectstore/log/progress.h"
#include "objectstore/space/space.h"
#include "objectstore/volume/volume.h"

namespace tandem {

// Puts commits in order, gathers them in epochs, writes those without waiting for one another,
// and retires them in order. Thread-safe.
//
// An epoch is *durable* once it and all before it are written. It is *settled* once the devices
// say so themselves, through a later epoch's watermark or a checkpoint. Until then recovery may
// check its data, so nothing that it wrote may be overwritten.
class CommitLog {
 public:
  struct Parts {
    LogSpace& logs;
    const Volume& volume;
    EpochSink& sink;
    Metadata& metadata;
    Space& space;
    PendingData& pending;
    JournalCache& journal_cache;
    Counters& counters;
    Health& health;
  };

  // Clients leave some of the log to the work that frees it.
  enum class Writer { client, store };

  struct Bounds {
    LogPosition tail;        // Nothing before it is needed.
    LogPosition checkpoint;  // Where recovery would start.
    LogPosition head;
  };

  CommitLog(const Parts& parts, const LiveOptions& options);
  ~CommitLog();

  // Continues after recovery. A checkpoint must come before the first append.
  void resume(const Checkpoint& recovered, LogPosition tail);
  // Starts the threads, if there are to be any; or more of them, once the option has grown. One
  // caller at a time.
  void start();
  // Joins the threads, abandoning what they have not begun to write.
  void stop();

  // Holds the caller back while too much is waiting to be written.
  void admit(const OnWait& on_wait);
  bool fits_an_epoch(const Commit& commit) const;
  // Applies the commit to the metadata. False, with nothing done, if the log has no room or the
  // commit is outdated, as it is once a parity commit has closed the stripes of its blocks.
  bool append(Commit& commit, Writer writer);
  // Follows the append of an early commit, once the caller holds no locks.
  void acknowledge_early() { acknowledger_.deliver(); }
  // Whether a client could append that much: now, or with some to spare after a checkpoint that
  // needs nothing before `tail`.
  bool has_room(uint64_t bytes) const;
  bool has_room_after(LogPosition tail, uint64_t bytes) const;

  // Makes the present state the one that recovery starts from. One at a time. A commit for which
  // the log has no room may be given here, and becomes part of that state. False, with nothing
  // done, if that commit is outdated.
  bool checkpoint(Commit* unlogged = nullptr);

  // The newest epoch that holds a commit.
  Sequence last() const;
  void wait_durable(Sequence sequence);
  // False if the log has no room for the empty epoch that this may take.
  bool wait_settled(Sequence sequence);
  // Settles what is durable, if nothing else is going to.
  void settle_if_idle();

  Bounds bounds() const;
  // The length of the log from there to its head, or 0.
  uint64_t bytes_since(std::optional<LogPosition> position) const {
    return position ? bounds().head - *position : 0;
  }
  // All before this is on the device.
  LogPosition written_end() const;
  // Journal data that may not be on the device yet.
  bool read_pending(LogPosition position, uint64_t length, char* out) const;

  // For Scheduling::manual.
  bool seal();
  bool commit_one(bool newest);

 private:
  using Lock = std::unique_lock<std::mutex>;

  // The state that a checkpoint has set aside.
  struct Frozen {
    Checkpoint checkpoint;
    Sequence last_logged;  // Only an unlogged epoch can come after this one.
    Epoch* unlogged;
    Round round;
    Metadata::Cut metadata;
    LogPosition tail;
  };

  // Filling epochs, in commit_log.cc.
  bool is_outdated(const Commit& commit) const;
  uint64_t spare_bytes(Writer writer) const;
  std::optional<uint64_t> space_needed(uint64_t bytes, Writer writer) const;
  bool open_epoch_for(uint64_t bytes, Writer writer);
  Epoch* open_epoch();
  Epoch& begin_epoch();
  bool begin_empty_epoch();
  void add_to_epoch(Epoch& epoch, Commit& commit);
  void seal_open();
  LogPosition head() const;

  // Writing and retiring them, in commit_log_write.cc.
  void run_committer();
  bool worth_gathering();
  void gather(Lock& lock);
  bool write_next(Lock& lock);
  Epoch* next_to_write();
  void write(Lock& lock, Epoch& epoch);
  void send(const Epoch& epoch, const Frames& frames);
  void retire(Lock& lock);
  void settle(Sequence sequence);
  void await(Lock& lock, const std::function<bool()>& done);

  // The steps of a checkpoint, in commit_log_checkpoint.cc.
  Frozen freeze_or_stop(Lock& lock, Commit* unlogged);
  Frozen freeze(Commit* unlogged);
  Epoch& begin_unlogged_epoch(Commit& commit);
  void persist(Frozen& frozen);
  void publish(Lock& lock, const Frozen& frozen);

  const Parts parts_;
  const LogLayout& layout_;
  const LiveOptions& options_;
  Acknowledger acknowledger_;
  std::vector<std::thread> committers_;

  mutable std::mutex mutex_;  // Guards all below.
  std::condition_variable work_;
  std::condition_variable progress_;
  std::condition_variable gathered_;
  std::deque<std::unique_ptr<Epoch>> epochs_;  // Not yet durable. Only the last can be open.
  std::unique_ptr<Epoch> spare_;               // The last that retired, for its memory.
  uint32_t generation_ = 0;
  Progress reached_;
  LogPosition tail_;
  LogPosition checkpoint_;
  LogPosition sealed_end_;
  uint64_t backlog_bytes_ = 0;
  uint64_t backlog_commits_ = 0;
  uint64_t backlog_transactions_ = 0;
  Gathering gathering_;
  uint32_t writing_ = 0;  // Committers that are busy with an epoch.
  bool retiring_ = false;
  bool stopping_ = false;
};

}  // namespace tandem

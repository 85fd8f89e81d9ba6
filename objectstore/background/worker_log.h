#pragma once

#include "objectstore/background/checkpointer.h"
#include "objectstore/object/draft.h"

namespace tandem {

// What background work needs in order to commit. Such work is what frees the log, so it never waits
// for room there. Thread-safe.
class WorkerLog {
 public:
  WorkerLog(CommitLog& log, Checkpointer& checkpointer) : log_(log), checkpointer_(checkpointer) {}

  // Appends the commit, or makes it part of a checkpoint if the log has no room. False, with
  // nothing done, if it is outdated.
  bool commit(Commit& commit) {
    return (log_.fits_an_epoch(commit) && log_.append(commit, CommitLog::Writer::store)) ||
           checkpointer_.commit_unlogged(commit);
  }

  void commit(Draft& draft) {
    const bool taken = commit(draft.finish());
    TANDEM_ASSERT(taken);
    draft.committed();
  }

  // For a commit that only serves clients. False if a client would find no room either.
  bool commit_if_room(Commit& commit) { return log_.append(commit, CommitLog::Writer::client); }
  bool commit_if_room(Draft& draft) {
    Commit& commit = draft.finish();
    if (!log_.fits_an_epoch(commit) || !commit_if_room(commit)) return false;
    draft.committed();
    return true;
  }

  // These three return when all commits so far have come that far.
  void make_durable() { log_.wait_durable(log_.last()); }
  void settle() { checkpointer_.settle(); }
  void checkpoint() { checkpointer_.run(); }
  void checkpoint_if_due() { checkpointer_.run_if_due(); }

 private:
  CommitLog& log_;
  Checkpointer& checkpointer_;
};

}  // namespace tandem

#pragma once

#include "objectstore/engine/room_maker.h"
#include "objectstore/object/collections.h"
#include "objectstore/object/placer.h"

namespace tandem {

// Takes a client's transaction to the log. Where the log or the volume has no room, it lets go of
// the objects, has room made and starts again. Thread-safe.
class Submitter {
 public:
  struct Parts {
    const Draft::Parts& drafts;
    Collections& collections;
    LockTable& home_locks;
    LockTable& object_locks;
    const Space& space;
    CommitLog& log;
    Checkpointer& checkpointer;
    RoomMaker& room;
    const LiveOptions& options;
    Counters& counters;
    const Health& health;
  };

  explicit Submitter(const Parts& parts) : parts_(parts) {}

  // As Store::submit.
  void submit(const Transaction& transaction, std::unique_ptr<Completion> completion,
              const OnWait& on_wait);

 private:
  struct Request;

  // How an attempt has ended. All but the first leave the store as it was.
  enum class Outcome {
    committed,
    must_be_remade,    // It has more journal data than an epoch holds, or missed its checkpoint.
    log_is_full,       // Or the log has found the draft outdated, and there is room at once.
    blocks_not_ready,  // They are free, but background work must make them writable.
    no_space,
    unreadable,  // Old data that it needs has met an I/O error, which may pass.
  };

  Outcome attempt(Request& request);
  Outcome apply_and_append(Request& request);
  Outcome append(Request& request, Commit& commit);
  void check_space(const Request& request, const Record& record) const;
  void find_space_or_refuse(const Request& request, RoomMaker::Pass& pass) const;
  void wait_for_a_retry(Request& request) const;

  const Parts parts_;
};

}  // namespace tandem

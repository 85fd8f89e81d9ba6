#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "objectstore/array/reopener.h"
#include "objectstore/core.h"
#include "objectstore/log/checkpointer.h"
#include "objectstore/object/collections.h"
#include "objectstore/replay/replayer.h"
#include "objectstore/space/discarder.h"
#include "objectstore/transaction.h"

namespace tandem {

// Takes a client's transaction to the log: admits it, locks, applies and appends. Where the log or
// the volume has no room, it lets go of the locks, makes room and starts again. Thread-safe.
class Submitter {
 public:
  Submitter(Core& core, Collections& collections, Checkpointer& checkpointer, Replayer& replayer,
            Reopener& reopener, Discarder& discarder)
      : core_(core),
        collections_(collections),
        checkpointer_(checkpointer),
        replayer_(replayer),
        reopener_(reopener),
        discarder_(discarder) {}

  void submit(const Transaction& transaction, std::unique_ptr<Completion> completion,
              const std::function<void()>& on_wait);

 private:
  struct Request;

  // False if the request must be tried again.
  bool attempt_with_patience(Request& request);
  bool attempt_with_space(Request& request);
  bool attempt_reopening(Request& request);
  bool attempt(Request& request);
  void check_space(Request& request, const Record& record) const;
  void make_log_room(uint64_t bytes);

  Core& core_;
  Collections& collections_;
  Checkpointer& checkpointer_;
  Replayer& replayer_;
  Reopener& reopener_;
  Discarder& discarder_;
  LockTable turns_;        // One lock, which an attempt shares unless it must be alone.
  std::mutex room_mutex_;  // Held by the one waiter that works for all.
};

}  // namespace tandem

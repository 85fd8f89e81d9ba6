#pragma once

#include <optional>
#include <span>
#include <vector>

#include "objectstore/background/checkpointer.h"
#include "objectstore/background/upkeep.h"
#include "objectstore/base/lock_table.h"

namespace tandem {

// Holds writers back before the store runs out of something, and finds room for a writer that has
// met a full log or a full volume. The callers hold no object's lock. Thread-safe.
class RoomMaker {
 public:
  struct Parts {
    const std::vector<Upkeep*>& upkeep;
    Checkpointer& checkpointer;
    Compactor& compactor;
    CommitLog& log;
    const Space& space;
    Clock& clock;
    Counters& counters;
    const Health& health;
  };

  // What a writer holds while it tries to commit. At first it runs beside all other work.
  class Pass {
   public:
    explicit Pass(RoomMaker& maker);

    // Has that many free blocks made writable. False if that cannot be done, or was done too often.
    bool make_ready(uint64_t blocks);
    bool has_made_ready() const { return readyings_ > 0; }
    // Replay, compaction and other writers borrow blocks, and freed ones come back late. So a lack
    // of space is final only for a writer that is alone. `cloned` are the keys of what it clones.
    void go_alone(std::span<const std::string> cloned, bool short_of_metadata);
    bool is_alone() const { return alone_; }
    // The last resort of a writer that is alone. Returns whether it is worth trying again.
    bool shrink_metadata();

   private:
    RoomMaker& maker_;
    std::vector<Upkeep::Pause> pauses_;
    std::optional<LockTable::Guard> gate_;
    std::optional<Checkpointer::HoldOff> hold_off_;
    uint64_t checkpoints_ = 0;  // Their count before the lone writer's last attempt.
    int readyings_ = 0;
    int lone_retries_ = 0;
    bool alone_ = false;
  };

  explicit RoomMaker(const Parts& parts) : parts_(parts) {}

  // These five are as in Upkeep.
  uint64_t max_journal_write(Advice advice) const;
  bool appends_writes() const;
  void note_write(uint64_t small_bytes, uint64_t large_bytes);
  void admit(uint64_t log_bytes, const OnWait& on_wait);
  void charge(uint64_t log_bytes, const OnWait& on_wait);
  // Returns when a client could append that much. The caller holds no pass.
  void make_log_room(uint64_t bytes);

 private:
  const Parts parts_;
  LockTable gate_;        // It has one lock, which all passes share and a lone writer owns.
  std::mutex log_mutex_;  // Held by the one waiter that makes room in the log for all.
};

}  // namespace tandem

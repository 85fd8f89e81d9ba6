#pragma once

#include <mutex>
#include <string>

#include "kv/base/fair_mutex.h"
#include "objectstore/base/on_wait.h"
#include "objectstore/transaction.h"

namespace tandem {

// Background work that only some shapes have, as the rest of the store sees it. Each kind overrides
// what it can do for clients. Thread-safe.
class Upkeep {
 public:
  using Pause = std::unique_lock<FairMutex>;

  virtual ~Upkeep() = default;

  // These start and join its thread. With Scheduling::manual it is never started.
  virtual void start() = 0;
  virtual void stop() = 0;

  // Is called for each read.
  virtual void note_read() {}
  // The largest write that should go to the journal now, if it comes with that advice.
  virtual uint64_t max_journal_write(Advice /*advice*/) const { return 0; }
  // Whether larger writes should now lie next to each other, and not each at its home.
  virtual bool appends_writes() const { return false; }
  // Is called for each transaction, with the bytes in its writes of up to and of over 64 KiB.
  virtual void note_write(uint64_t /*small_bytes*/, uint64_t /*large_bytes*/) {}
  // Is called before each transaction, with about the bytes that it will add to the log.
  virtual void admit(uint64_t /*log_bytes*/, const OnWait& /*on_wait*/) {}
  // Is called afterwards if it has added many more. This may delay, but cannot fail.
  virtual void charge(uint64_t /*log_bytes*/, const OnWait& /*on_wait*/) {}

  // These are for a writer that has found no room, and holds no object's lock.
  // Lets the next checkpoint free more of the log.
  virtual void free_log() {}
  // Returns whether that many free blocks can be written now. Other work may be paused.
  virtual bool make_ready(uint64_t /*blocks*/) { return false; }
  // Erases the keys that nothing needs, so that a compaction can drop them.
  virtual void free_metadata() {}
  // Makes a clone of the object with that key as cheap in space as it can be.
  virtual void prepare_clone(const std::string& /*key*/) {}
  // Waits until the work has given back the blocks that it borrowed, and keeps it from going on.
  virtual Pause pause() { return {}; }
};

}  // namespace tandem

#pragma once

#include <functional>
#include <span>
#include <vector>

#include "objectstore/log/epoch.h"
#include "objectstore/log/frames.h"

namespace tandem {

// Where epochs are written: straight to the devices, or to an array with their parity.
// Thread-safe.
class EpochSink {
 public:
  // An epoch whose header and records recovery has found whole.
  struct Found {
    const EpochHeader& header;
    std::span<const Record> records;
    uint64_t end_sector;
    bool settled;
    std::function<bool()> has_payload;  // This reads the log.
  };

  virtual ~EpochSink() = default;

  // The device that has the logs which are on no journal device, and its other copies that can be
  // read now.
  virtual Device& log_device() = 0;
  virtual std::vector<Device*> other_log_copies() { return {}; }

  // Adds what a commit's writes need beside themselves, before the commit is encoded.
  virtual void prepare(Commit& /*commit*/) const {}
  // False if the commit's blocks cannot be written any more, so that it must be made anew.
  virtual bool accepts(const Commit& /*commit*/) const { return true; }
  // Returns when the epoch's data and its frames are durable. There is no barrier between the two,
  // since recovery checks the one against the other. An epoch that skips the log has no frames.
  virtual void write(const Epoch& epoch, const Frames& frames) = 0;

  // A *round* is the epochs between two checkpoints. A checkpoint ends it while commits wait,
  // protects its data without the log's help, and releases it once the checkpoint is stored.
  virtual bool wants_checkpoint() const { return false; }
  virtual Round end_round() { return 0; }
  virtual void protect_round(Round /*round*/) {}
  virtual void release_round(Round /*round*/) {}

  // Takes over an epoch at a mount. False if the epoch was torn, which ends the log.
  virtual bool recover(const Found& epoch) = 0;
};

}  // namespace tandem

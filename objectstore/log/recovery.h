#pragma once

#include <functional>

#include "objectstore/log/epoch_format.h"
#include "objectstore/log/epoch_sink.h"
#include "objectstore/log/log_space.h"
#include "objectstore/log/record.h"

namespace tandem {

struct RecoveredRecord {
  Record record;
  LogPosition payload;
  bool settled;  // Whether the log itself says that its epoch was durable.
};

// Looks for epochs from the given heads on. Hands over the records of the whole ones that follow
// the checkpoint, adds them to the log's map, and returns where the log can go on. It only reads.
// The watermark is the highest that any header carries.
//
//   the next epoch is                  at or below the watermark    above it
//   whole                              applied                      applied
//   short of payload or data           applied; reads give EIO      the end: it was torn
//   short of its header or records     EIO: the log is damaged      the end: it was torn
//   not readable for an I/O error      as if short of that part     EIO: it may have committed
Checkpoint roll_forward(LogSpace& space, std::span<const LogPlace> heads, EpochSink& sink,
                        const Checkpoint& checkpoint,
                        const std::function<void(RecoveredRecord&)>& apply);

}  // namespace tandem

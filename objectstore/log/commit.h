#pragma once

#include <memory>
#include <string>
#include <vector>

#include "objectstore/log/record.h"
#include "objectstore/options.h"
#include "objectstore/volume/pending_data.h"

namespace tandem {

// One transaction, ready for the log.
struct Commit {
  Record record;
  std::string encoded;  // The record.
  std::string payload;  // Its journal data.
  std::vector<DataWrite> writes;
  std::unique_ptr<Completion> completion;
  std::optional<Clock::Duration> submitted;  // Set for a client's transaction.
  bool early = false;                        // Its completion need not wait for the devices.

  uint64_t log_bytes() const { return encoded.size() + payload.size(); }
};

}  // namespace tandem

#pragma once

#include <string>
#include <vector>

#include "objectstore/log/commit.h"
#include "objectstore/log/epoch_format.h"
#include "objectstore/log/frames.h"

namespace tandem {

// Commits that go to the devices together and share one flush.
struct Epoch {
  enum class State { open, sealed, writing, written };

  State state = State::open;
  EpochHeader header;
  uint64_t image = 0;  // See LogSpace::Placement.
  std::string payload;
  std::string records;
  std::vector<DataWrite> writes;
  ParityWork parity;
  uint64_t data_bytes = 0;
  uint64_t backlog_bytes = 0;  // What its commits count as, until it retires.
  uint64_t commits = 0;
  uint64_t transactions = 0;
  uint64_t submitted_sum = 0;  // Nanoseconds, modulo 2^64.

  uint64_t log_bytes() const {
    return EpochHeader::kBytes + payload.size() + records.size() +
           parity.log_stripes.count() * EpochHeader::kLogStripeBytes;
  }
  LogPosition payload_position() const { return header.position + EpochHeader::kBytes; }

  // Takes everything but the record itself and the completion.
  void add(Commit& commit);
  // No commit may be added afterwards.
  void compress(uint64_t sector_content);
  // Makes it as new, but keeps the memory of a small one.
  void clear();
  // What goes into the log.
  Frames make_frames(const LogLayout& layout) const;
};

}  // namespace tandem

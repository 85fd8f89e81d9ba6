#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "objectstore/log/epoch_format.h"
#include "objectstore/log/parity_work.h"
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
  ParityWork parity;
  std::function<bool()> outdated;  // Optional. The log asks it just before it takes the commit.
  std::unique_ptr<Completion> completion;
  std::optional<Clock::Duration> submitted;  // Set for a client's transaction.
  bool early = false;                        // Its completion need not wait for the devices.

  // Completes the record from the other fields.
  void encode() {
    record.payload_bytes = payload.size();
    for (const auto& chunk : parity.logged) record.logged.push_back({chunk.address, chunk.crc});
    encoded.reserve(record.changes.memory_bytes() + 64);
    Encoder out(encoded);
    record.encode(out);
  }

  // In an epoch it may take less, by sharing log stripes.
  uint64_t log_bytes() const {
    return encoded.size() + payload.size() +
           parity.log_stripes.count() * EpochHeader::kLogStripeBytes;
  }
};

}  // namespace tandem

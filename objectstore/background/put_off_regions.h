#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "objectstore/base/read_retries.h"
#include "objectstore/journal/journal.h"

namespace tandem {

// The regions whose replay has met an I/O error, and waits to be tried again. Thread-safe.
class PutOffRegions {
 public:
  explicit PutOffRegions(const Journal& journal) : journal_(journal) {}

  // Returns the region's state after this failure.
  ReadRetries failed(keys::Part region, Clock::Duration now);
  void forget(keys::Part region);

  bool is_due(keys::Part region, Clock::Duration now) const;
  // Whether it is put off, and its retries are not exhausted.
  bool may_pass(keys::Part region) const;
  bool empty();
  // Those whose retries are exhausted.
  std::vector<keys::Part> lasting();

 private:
  // A region also leaves the journal when its object is overwritten or removed.
  void drop_those_gone();

  const Journal& journal_;
  mutable std::mutex mutex_;
  std::map<keys::Part, ReadRetries> regions_;  // Guarded by mutex_.
};

}  // namespace tandem

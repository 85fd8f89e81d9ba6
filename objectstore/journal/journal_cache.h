#pragma once

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "objectstore/addresses.h"

namespace tandem {

// Journal data that was lately written or read, for logs where each piece costs a seek. RBD reads
// an image's object map before every change to it, and that always lies in the journal.
//
// A position's bytes never change, so nothing is ever invalidated. Thread-safe.
class JournalCache {
 public:
  explicit JournalCache(uint64_t capacity_bytes) : capacity_bytes_(capacity_bytes) {}

  void insert(LogPosition position, std::string_view bytes);
  // Null unless one insertion holds all of the range.
  std::shared_ptr<const char> find(LogPosition position, uint64_t length);
  void clear();
  void resize(uint64_t capacity_bytes);
  uint64_t memory_bytes() const;

 private:
  struct Entry {
    LogPosition position;
    std::shared_ptr<const std::string> bytes;
  };
  using Entries = std::list<Entry>;

  void erase(Entries::iterator entry);

  std::atomic<uint64_t> capacity_bytes_;
  mutable std::mutex mutex_;  // Guards all below.
  Entries by_use_;            // Least recent first.
  std::map<LogPosition, Entries::iterator> by_position_;
  uint64_t memory_bytes_ = 0;
};

}  // namespace tandem

#pragma once

#include <boost/container/small_vector.hpp>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <unordered_map>

#include "objectstore/log/parity_work.h"

namespace tandem {

// The log stripes since the last parity commit, and the stripes that the next must give parity.
// It lives in memory; recovery makes it from the log. Thread-safe.
class LogIndex {
 public:
  struct Entry {
    uint32_t crc;
    std::optional<uint64_t> sector;  // Of its log stripe's parity. None if it skipped the log.
  };
  using Chunks = boost::container::small_vector<Address, 8>;

  explicit LogIndex(const ArrayGeometry& geometry) : geometry_(geometry) {}

  // An epoch's chunks, whose first log stripe is at that sector.
  void add(const ParityWork& work, std::optional<uint64_t> first_sector);
  // Undoes that, for an epoch that recovery drops. Its stripes may still get parity.
  void remove(const ParityWork& work, uint64_t first_sector);
  void drop_round(Round round);

  std::optional<Entry> find(Address address) const;
  Chunks log_stripe(uint64_t sector) const;
  // Ascending.
  std::vector<uint64_t> written_stripes(Round round) const;
  bool is_written(uint64_t stripe) const;
  uint64_t newest_chunks() const;

 private:
  struct Part {
    std::unordered_map<uint64_t, Entry> chunks;
    std::unordered_map<uint64_t, Chunks> log_stripes;
    std::set<uint64_t> written;
  };

  const ArrayGeometry& geometry_;
  mutable std::mutex mutex_;
  std::map<Round, Part> rounds_;  // Two at most. Guarded by mutex_.
};

}  // namespace tandem

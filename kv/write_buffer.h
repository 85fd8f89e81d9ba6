#pragma once

#include <boost/intrusive/set.hpp>
#include <vector>

#include "kv/base/arena.h"
#include "kv/batch.h"

namespace tandem::kv {

// The newest change to each of many keys, in order. A hash index spares a key that is present
// the walk down the tree, which on a busy OSD is a cache miss at every level.
class WriteBuffer {
 public:
  struct Entry : Change,
                 boost::intrusive::set_base_hook<
                     boost::intrusive::link_mode<boost::intrusive::normal_link>> {
    std::span<char> room;  // For the value.
  };
  struct KeyOf {
    using type = std::string_view;
    const type& operator()(const Entry& entry) const { return entry.key; }
  };
  using Entries = boost::intrusive::set<Entry, boost::intrusive::key_of_value<KeyOf>>;

  // Copies the change.
  void set(const Change& change);

  // Null if the key is unchanged.
  const Change* find(std::string_view key) const;
  const Entries& entries() const { return entries_; }
  // Values that were outgrown still count.
  uint64_t memory_bytes() const { return arena_.used_bytes() + slots_.size() * sizeof(Slot); }

 private:
  struct Slot {
    size_t hash = 0;
    Entry* entry = nullptr;
  };

  Entry& entry_for(std::string_view key);
  // Where the key is, or would go.
  size_t place_of(std::string_view key, size_t hash) const;
  void grow();

  Arena arena_;
  Entries entries_;
  std::vector<Slot> slots_;  // Open addressing. The size is 0 or a power of two.
};

}  // namespace tandem::kv

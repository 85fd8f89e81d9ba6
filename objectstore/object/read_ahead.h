#pragma once

#include <span>
#include <vector>

#include "objectstore/core.h"

namespace tandem {

// Journal data from the HDD's own logs, read in the logs' order before replay asks for it.
//
// One region's data lies all over the logs, so a batch alone would seek for every block. A batch
// cannot grow instead, since it holds locks. This holds none: a position's bytes never change.
class ReadAhead {
 public:
  // Adds those that were written since the last call. Damaged ones are left for replay to find.
  void load(Core& core, std::vector<JournalEntry> entries);
  uint64_t bytes() const { return bytes_.size(); }
  bool holds(LogPosition position, uint64_t length) const { return find(position, length); }
  void read(LogPosition position, std::span<char> out) const;

 private:
  struct Piece {
    LogPosition position;
    uint64_t length;
    uint64_t offset;  // In bytes_.
  };

  const Piece* find(LogPosition position, uint64_t length) const;
  void load_stretch(Core& core, std::span<const JournalEntry> entries, LogPosition end);

  std::vector<Piece> pieces_;  // Ascending.
  std::vector<char> bytes_;
  LogPosition loaded_until_;
};

}  // namespace tandem

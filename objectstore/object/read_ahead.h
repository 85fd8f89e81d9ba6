#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "objectstore/base/budget.h"
#include "objectstore/log/commit_log.h"
#include "objectstore/log/frames.h"

namespace tandem {

// Journal data from the HDD's own logs, read in the logs' order before replay asks for it.
//
// One region's data lies all over the logs, so a batch alone would seek for every block. A batch
// cannot grow instead, since it holds locks. This holds none: a position's bytes never change.
class ReadAhead {
 public:
  using Sweep = std::deque<keys::Part>;

  struct Parts {
    const Journal& journal;
    const LogSpace& logs;
    const CommitLog& log;
    Arm& arm;
    const Budget& budget;
  };

  explicit ReadAhead(const Parts& parts) : parts_(parts) {}

  // Before each batch, with the regions that are left. It takes as many as fit its memory, and the
  // next once those are done. Damage is left for replay to find.
  void prepare(const Sweep& sweep);
  // Frees the memory, at the end of a sweep.
  void clear();
  // Null unless it holds all of the range.
  std::shared_ptr<const char> find(LogPosition position, uint64_t length) const;

 private:
  struct Piece {
    LogPosition position;
    uint64_t length;
    std::shared_ptr<const char> bytes;
  };
  struct Reading {
    Frames frames;
    std::span<const JournalEntry> entries;
  };

  void load(std::vector<JournalEntry> entries);
  void keep(std::span<const Reading> readings);

  const Parts parts_;
  size_t uncovered_ = SIZE_MAX;  // Regions at the end of the sweep.
  std::vector<Piece> pieces_;    // Ascending.
};

}  // namespace tandem

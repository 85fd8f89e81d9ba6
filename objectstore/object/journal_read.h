#pragma once

#include <vector>

#include "objectstore/log/commit_log.h"
#include "objectstore/object/read_ahead.h"
#include "objectstore/object/read_damage.h"

namespace tandem {

// The part of a DataRead that comes from the journal.
class JournalRead {
 public:
  struct Parts {
    const LogSpace& logs;
    const CommitLog& log;
    JournalCache& cache;
  };

  // `unplaced` is the payload of a record that is being made.
  JournalRead(const Parts& parts, std::string_view unplaced, ReadDamage& damage)
      : parts_(parts), unplaced_(unplaced), damage_(damage) {}

  void add(LogPosition position, std::span<char> out) { pieces_.push_back({position, out}); }
  // Sets aside the pieces that are in the journal cache, or were read ahead.
  void look_in_memory(const ReadAhead* ahead);
  // Adds the requests for the other pieces.
  void request(IoBatch& batch);
  // Checks and copies all pieces.
  void deliver();
  void fill_cache() const;

  size_t pieces() const { return pieces_.size(); }

 private:
  struct Piece {
    LogPosition position;
    std::span<char> out;
  };
  struct Held {
    std::shared_ptr<const char> bytes;
    std::span<char> out;
  };
  // Pieces that lie close together in the log.
  struct Stretch {
    std::span<Piece> pieces;
    Frames frames;  // There are none for pieces that may not be on the device yet.
  };

  bool copy(const Piece& piece, const Frames& frames) const;
  void read_again(const Piece& piece, bool was_requested);

  const Parts& parts_;
  const std::string_view unplaced_;
  ReadDamage& damage_;
  std::vector<Piece> pieces_;
  std::vector<Held> held_;
  std::vector<Stretch> stretches_;
};

}  // namespace tandem

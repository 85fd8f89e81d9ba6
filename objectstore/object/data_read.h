#pragma once

#include <boost/container/small_vector.hpp>
#include <span>
#include <string>
#include <vector>

#include "objectstore/core.h"
#include "objectstore/log/frames.h"
#include "objectstore/object/block_map.h"
#include "objectstore/object/read_ahead.h"

namespace tandem {

// Reads object data from wherever it is, all at once, and checks every byte.
// The blocks and journal entries must stay in place from add() until run() returns.
class DataRead {
 public:
  // A `stream` uses the caches in memory, but takes only dirty blocks from an SSD cache.
  enum class Caching { bypass, stream, use, fill };

  // `unplaced` is the payload of a record that is being made.
  DataRead(Core& core, Caching caching, std::string_view unplaced = {})
      : core_(core), caching_(caching), unplaced_(unplaced) {}

  void add(BlockMap& map, ByteRange range, char* out);
  // Damage does not throw. The memory that it concerns holds nothing of use.
  void run(const ReadAhead* ahead = nullptr);

  bool damaged() const { return !damage_.empty(); }
  bool damaged(const char* memory, uint64_t length) const;
  // The part of the damage that is an I/O error, and so may pass.
  bool unreadable() const { return !unreadable_.empty(); }
  bool unreadable(const char* memory, uint64_t length) const;
  const std::string& first_damage() const { return first_damage_; }
  size_t volume_reads() const { return runs_.size(); }

 private:
  struct Block {
    Address address;
    uint32_t crc;
    uint32_t skip;  // Bytes of the block before those wanted.
    std::span<char> out;
    std::optional<Address> slot;  // If it is read from the SSD cache.

    Address place() const { return slot.value_or(address); }
    bool matches(const char* memory) const;
  };
  // Blocks that follow each other on the volume, or in the SSD cache.
  struct Run {
    std::span<Block> blocks;
    char* memory;
    Buffer bounce;  // Unless the device can fill the caller's memory.
  };
  struct Damage {
    std::string what;
    bool io_error = false;
  };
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
    Frames frames;  // None for pieces that may not be on the device yet.
  };

  void add_block(const SectionView& view, uint32_t block, ByteRange part, char* out);
  std::optional<Address> cache_slot(Address address);
  std::optional<Damage> read_again(const Block& block, char* memory);
  std::vector<Held> take_held(const ReadAhead* ahead);
  void plan_runs(IoBatch& batch);
  void plan_stretches(IoBatch& batch, std::span<Piece> pieces);
  void finish(const Block& block, char* memory, bool arrived);
  void finish(const Piece& piece, const Frames& frames);
  void report(std::span<char> memory, Damage damage);

  Core& core_;
  const Caching caching_;
  const std::string_view unplaced_;
  boost::container::small_vector<Block, 4> blocks_;
  boost::container::small_vector<Run, 2> runs_;
  std::vector<Piece> pieces_;
  std::vector<Stretch> stretches_;
  std::vector<std::span<char>> damage_;
  std::vector<std::span<char>> unreadable_;
  std::string first_damage_;
};

}  // namespace tandem

#pragma once

#include <map>
#include <set>

#include "objectstore/background/worker_log.h"
#include "objectstore/object/object_edit.h"
#include "objectstore/shingle/band_writer.h"

namespace tandem {

// Moves the blocks that some sections have in one band to another. They move as they are, so a blob
// is not expanded, and a shared block moves once for all of its owners.
class BandMove {
 public:
  // They must outlive the move.
  struct Parts {
    const Draft::Parts& drafts;  // They allocate for the cleaning.
    BandWriter& writer;
    LockTable& home_locks;
    LockTable& object_locks;
    WorkerLog& log;
    Clock& clock;
    Health& health;
  };

  // Takes the home locks of the sections' objects.
  BandMove(const Parts& parts, Extent band, const std::set<keys::Part>& sections);

  // Leaves a block that has an owner beyond those sections.
  void carry_out();

 private:
  struct Object {
    std::string key;
    std::vector<uint32_t> sections;
  };
  struct Block {
    Address address;
    uint32_t crc;
    int64_t pool;
  };

  void plan();
  void read();
  void write();
  void commit();

  const Parts& parts_;
  const Extent band_;
  std::map<keys::Inode, Object> objects_;
  LockTable::Names names_;
  std::optional<LockTable::Guard> home_locks_;
  Draft draft_;
  std::vector<Block> blocks_;  // In the order of their objects, which their new places keep.
  Buffer buffer_;
  std::map<Address, ObjectData::Move> moves_;
};

}  // namespace tandem

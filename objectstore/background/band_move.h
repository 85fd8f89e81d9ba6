#pragma once

#include <atomic>
#include <map>
#include <set>

#include "objectstore/background/worker_log.h"
#include "objectstore/base/read_retries.h"
#include "objectstore/object/object_edit.h"
#include "objectstore/shingle/band_writer.h"

namespace tandem {

// Moves the blocks that some sections have in a stretch of a band to another. They move as they
// are, so a blob is not expanded, and a shared block moves once for all of its owners.
class BandMove {
 public:
  // They must outlive the move.
  struct Parts {
    const Draft::Parts& drafts;  // They allocate for the cleaning.
    BandWriter& writer;
    LockTable& home_locks;
    LockTable& object_locks;
    WorkerLog& log;
    Health& health;
    std::atomic<bool>& has_lost_blocks;
  };

  // Takes the home locks of the sections' objects.
  BandMove(const Parts& parts, Extent stretch, const std::set<keys::Part>& sections);

  // Leaves a block that has an owner beyond those sections. If it keeps an unreadable block, it
  // moves none, and returns the cause.
  std::optional<std::string> carry_out(IfUnreadable unreadable);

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
  void read(ReadDamage& damage);
  void write();
  void commit();

  const Parts& parts_;
  const Extent stretch_;
  std::map<keys::Inode, Object> objects_;
  LockTable::Names names_;
  std::optional<LockTable::Guard> home_locks_;
  Draft draft_;
  std::vector<Block> blocks_;  // In the order of their objects, which their new places keep.
  Buffer buffer_;
  std::map<Address, ObjectData::Move> moves_;
};

}  // namespace tandem

#pragma once

#include <list>
#include <vector>

#include "objectstore/base/inodes.h"
#include "objectstore/base/keys.h"
#include "objectstore/base/on_wait.h"
#include "objectstore/object/omap_garbage.h"

namespace tandem {

// The copies of large omaps that one transaction has made. They stay true while it holds its
// objects' locks, so a draft that is made again under those takes the same ones.
class OmapCopies {
 public:
  OmapCopies(OmapGarbage& garbage, Inodes& inodes, const OnWait& on_wait)
      : garbage_(garbage), inodes_(inodes), on_wait_(on_wait) {}

  // Returns the inode of the copy, which is marked as garbage.
  keys::Inode copy(const std::string& from_prefix, int64_t to_pool) {
    if (taken_ == copies_.size()) {
      announce_wait(on_wait_);
      const keys::Inode inode = inodes_.next();
      copies_.emplace_back(garbage_, from_prefix, keys::omap_prefix(to_pool, inode));
      inodes_of_copies_.push_back(inode);
    }
    return inodes_of_copies_[taken_++];
  }

  bool empty() const { return copies_.empty(); }
  // Comes before the next draft.
  void rewind() { taken_ = 0; }

 private:
  OmapGarbage& garbage_;
  Inodes& inodes_;
  const OnWait& on_wait_;
  std::list<OmapGarbage::Copy> copies_;
  std::vector<keys::Inode> inodes_of_copies_;
  size_t taken_ = 0;
};

}  // namespace tandem

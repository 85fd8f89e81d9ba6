#pragma once

#include <map>
#include <unordered_map>

#include "objectstore/admin/findings.h"
#include "objectstore/base/bitmap.h"
#include "objectstore/engine/core.h"

namespace tandem {

// Walks all objects, checks each by itself, and counts what they use together.
class Census {
 public:
  struct Owner {
    std::string key;
    int64_t pool;
    uint64_t size;
    bool has_omap;
  };

  Census(Core& core, Findings& findings, bool deep);

  std::unordered_map<keys::Inode, Owner> owners;
  Bitmap used;
  std::map<Address, uint32_t> extra_owners;
  Accounts accounts;

 private:
  void visit(std::string_view key, std::string_view value);
  bool count_sections(const ObjectId& id, Onode& onode);
  void count_blocks(const ObjectId& id, SectionView& view, Account& account);
  void read_data(const ObjectId& id, const Onode& onode, BlockMap& map);
  void mark_contested_blocks_shared();
  void unmark_solid(const std::string& key);

  Core& core_;
  Findings& findings_;
  const bool deep_;
  Bitmap metadata_;    // The blocks of RocksDB's files.
  Bitmap held_alone_;  // Those that some owner does not know to be shared.
};

}  // namespace tandem

#pragma once

#include <deque>
#include <map>
#include <set>

#include "objectstore/object/onode.h"

namespace tandem {

// Which object has each inode, in 24 bytes for each and 16 more for an omap.
class Owners {
 public:
  struct Owner {
    keys::Inode inode;
    int64_t pool;
    uint32_t size;
    uint32_t key_crc;

    bool has_key(std::string_view key) const;
  };

  // Reads all objects once, to find the inodes that several have.
  explicit Owners(kv::Database& database);

  // False if an earlier object has its inode.
  bool add(std::string_view key, int64_t pool, const Onode& onode);
  // This comes between the last add() and the first question.
  void sort();

  const Owner* find(keys::Inode inode) const;
  bool has_omap(int64_t pool, keys::Inode inode) const;
  // Their objects' keys, which takes a read of all objects.
  std::map<keys::Inode, std::string> keys_of(const std::set<keys::Inode>& inodes) const;

 private:
  void for_each_inode(const std::function<void(std::string_view key, keys::Inode)>& visit) const;

  kv::Database& database_;
  std::map<keys::Inode, bool> repeated_;  // And whether it has been added.
  std::deque<Owner> owners_;
  std::deque<std::pair<keys::Inode, int64_t>> omaps_;
};

}  // namespace tandem

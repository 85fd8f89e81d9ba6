#pragma once

#include <map>

#include "objectstore/admin/findings.h"
#include "objectstore/admin/owners.h"
#include "objectstore/admin/share_sums.h"
#include "objectstore/base/bitmap.h"
#include "objectstore/engine/core.h"

namespace tandem {

// Walks all objects, checks each by itself, and counts what they use together.
class Census {
 public:
  using VisitSection = std::function<void(keys::Part, const Section&)>;

  Census(Core& core, Findings& findings, bool deep);

  // Goes over the objects' sections again, as the findings' mend leaves them.
  void for_each_section(const VisitSection& visit) const;

  Owners owners;
  Bitmap used;
  ShareSums shares;
  Accounts accounts;

 private:
  void visit(std::string_view key, std::string_view value);
  bool count_sections(const ObjectId& id, Onode& onode);
  void count_blocks(const ObjectId& id, SectionView& view, Account& account);
  bool count_owner(Address address, bool shared);
  bool holds_metadata(Address address) const;
  void read_data(const ObjectId& id, const Onode& onode, BlockMap& map);
  void mark_contested_blocks_shared();
  void unmark_solid(const std::string& key);

  Core& core_;
  Findings& findings_;
  const bool deep_;
  std::map<Address, Address> metadata_;  // The starts of RocksDB's extents, by their ends.
  Bitmap held_alone_;                    // The blocks that some owner does not know to be shared.
  std::set<Address> contested_;          // Those of them that have several owners.
};

}  // namespace tandem

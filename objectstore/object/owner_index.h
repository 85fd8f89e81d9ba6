#pragma once

#include <boost/container/flat_set.hpp>

#include "kv/database.h"
#include "objectstore/base/keys.h"
#include "objectstore/object/section.h"

namespace tandem {

// The way from a band of a shingled volume to the owners of its blocks: a key for each section that
// has a block there, and one for the name of each inode that has data. Any other volume keeps none.
class OwnerIndex {
 public:
  using Bands = boost::container::flat_set<uint64_t>;

  // `band_blocks` is 0 for a volume without bands.
  explicit OwnerIndex(uint64_t band_blocks) : band_blocks_(band_blocks) {}

  bool is_kept() const { return band_blocks_ > 0; }
  void note_section(kv::Batch& changes, keys::Part part, const Section& before,
                    const Section& after) const;
  // Without a key, the inode has no data any more.
  void note_owner(kv::Batch& changes, keys::Inode inode, const std::string* key) const;

  static void for_each_section_in(kv::Database& database, uint64_t band,
                                  const std::function<void(keys::Part)>& visit);
  static std::optional<std::string> owner_of(const kv::Database& database, keys::Inode inode);

  Bands bands_of(const Section& section) const;
  static std::string key_of(uint64_t band, keys::Part part);
  // The section that such a key names.
  static keys::Part parse(std::string_view key);

 private:
  const uint64_t band_blocks_;
};

}  // namespace tandem

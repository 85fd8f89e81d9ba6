#pragma once

#include "objectstore/base/lock_table.h"
#include "objectstore/object/collections.h"
#include "objectstore/object/data_read.h"
#include "objectstore/object/onode.h"
#include "objectstore/store.h"

namespace tandem {

// One object, held still for reading. The methods are those of Store, for an object that exists.
class ObjectReader {
 public:
  struct Parts {
    LockTable& object_locks;
    const BlockMap::Parts& maps;
    const DataRead::Parts& reads;
    Counters& counters;
  };

  ObjectReader(const Parts& parts, const ObjectId& id);

  bool exists() const { return onode_.has_value(); }

  ObjectStat stat() const { return {onode_->size, onode_->data_blocks}; }
  Attrs attrs() const { return onode_->attrs.decode(); }
  uint64_t read(ByteRange range, Advice advice, const Store::Allocate& allocate) const;
  std::vector<ByteRange> data_ranges(ByteRange range) const;
  std::string omap_header() const;
  OmapEntries omap_find(std::span<const std::string_view> wanted) const;
  OmapEntries omap_scan(std::string_view first, size_t limit) const;

 private:
  ObjectReader(const Parts& parts, const ObjectId& id, const std::string& key);

  DataRead::Caching caching_for(ByteRange range, Advice advice) const;
  ByteRange clip(ByteRange range) const;
  std::string omap_prefix() const { return keys::omap_prefix(id_.pool, onode_->omap_inode()); }

  const Parts& parts_;
  kv::Database& database_;
  const ObjectId& id_;
  const LockTable::Guard lock_;
  const std::optional<Onode> onode_;
};

// As Store::list, over a collection's key ranges.
Listing list_objects(kv::Database& database, const std::vector<Collections::KeyRange>& ranges,
                     const std::optional<ObjectId>& start, const std::optional<ObjectId>& end,
                     size_t limit);

}  // namespace tandem

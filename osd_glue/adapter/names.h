#pragma once

#include <optional>

#include "objectstore/object_id.h"
#include "osd_glue/ceph_abi.h"

// Names of objects and collections, between Ceph's form and the engine's.
namespace tandem::glue {

// Reuses the memory of `out`'s strings.
void assign(ObjectId& out, const ghobject_t& object);
ObjectId to_engine(const ghobject_t& object);
// Empty for a temporary collection, which only FileStore has.
std::optional<CollectionId> to_engine(const coll_t& collection);

ghobject_t to_ceph(ObjectId object);
coll_t to_ceph(const CollectionId& collection);

// The sentinel after all objects. As in BlueStore, either flag makes one, whatever the shard.
ghobject_t max_object();
inline bool is_max(const ghobject_t& object) { return object.max || object.hobj.max; }

}  // namespace tandem::glue

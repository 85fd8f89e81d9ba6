#include "objectstore/object/applier.h"

#include <utility>

#include "kv/key_codec.h"
#include "objectstore/object/placer.h"

namespace tandem {

Applier::Applier(Draft& draft, OmapCopies& copies, const Collections& collections,
                 const Transaction& transaction, std::span<const std::string> object_keys,
                 uint64_t max_journal_write)
    : draft_(draft),
      copies_(copies),
      collections_(collections),
      transaction_(transaction),
      keys_(object_keys),
      max_journal_write_(max_journal_write) {}

void Applier::run() {
  TANDEM_ASSERT(keys_.size() == transaction_.objects.size());
  while (next_op_ < transaction_.ops.size()) {
    std::visit([this](const auto& chosen) { apply(chosen); }, transaction_.ops[next_op_++]);
  }
  for (auto& [key, slot] : slots_) slot.finish();
  Collections::save(collection_changes_, draft_.changes());
}

void Applier::apply(const op::Write& op) {
  check_fits(op.target, op.offset, op.data.size());
  // Clients read from the primary, and a stream would only push other blocks out of the cache.
  const bool cache = !transaction_.is_backup && op.data.size() <= kMaxJournalWrite &&
                     (op.advice & (kAdviseDontNeed | kAdviseNoCache)) == 0;
  ObjectData& data = create(op.target).data;
  data.write(op.offset, op.data, cache);
  // Ceph says of every write to a backup that it is not needed.
  const Advice ignored = transaction_.is_backup ? kAdviseDontNeed : 0;
  if ((op.advice & ~ignored & kAdvisePastTheCache) != 0) data.set_uncached();
}

void Applier::apply(const op::Zero& op) {
  check_fits(op.target, op.offset, op.length);
  create(op.target).data.zero({op.offset, op.length});
}

void Applier::apply(const op::Truncate& op) {
  ObjectEdit* object = slot(op.target).object.get();
  if (!object) return;
  check_fits(op.target, op.size, 0);
  object->data.truncate(op.size);
}

void Applier::apply(const op::ClearAttrs& op) {
  if (const auto& object = slot(op.target).object) object->onode.attrs = {};
}

void Applier::apply(const op::ClearOmap& op) {
  if (const auto& object = slot(op.target).object) clear_omap(*object);
}

void Applier::apply(const op::Rename& op) {
  ObjectSlot& from = slot(op.target);
  if (!from.object) return;
  ObjectSlot& to = slot(op.destination);
  if (to.object) {
    throw Error(EEXIST, "cannot rename {} to {}, which exists", to_string(name(op.target)),
                to_string(name(op.destination)));
  }
  if (from.object->pool == keys::owning_pool(name(op.destination).pool)) {
    to.object = std::move(from.object);
    to.object->renamed = true;
  } else {
    copy(*from.object, create(op.destination));
    remove(from);
  }
}

void Applier::apply(const op::SetAllocHint& op) {
  if (const auto& object = slot(op.target).object) {
    object->onode.hint = {op.object_bytes, op.write_bytes, op.flags};
  }
}

void Applier::apply(const op::SetOmap& op) {
  ObjectEdit& object = existing(op.target);
  object.onode.has_omap = true;
  draft_.changes().put(keys::omap_entry(object.omap_prefix(), op.key), std::string(op.value));
}

void Applier::apply(const op::RemoveOmap& op) {
  const ObjectEdit& object = existing(op.target);
  if (object.onode.has_omap) draft_.changes().erase(keys::omap_entry(object.omap_prefix(), op.key));
}

void Applier::apply(const op::RemoveOmapRange& op) {
  const ObjectEdit& object = existing(op.target);
  if (!object.onode.has_omap) return;
  erase_keys(keys::omap_entry(object.omap_prefix(), op.first),
             keys::omap_entry(object.omap_prefix(), op.end));
}

void Applier::apply(const op::SetOmapHeader& op) {
  ObjectEdit& object = existing(op.target);
  object.onode.has_omap = true;
  draft_.changes().put(keys::omap_header(object.omap_prefix()), std::string(op.header));
}

void Applier::apply(const op::Clone& op) {
  ObjectEdit& source = existing(op.target);
  if (name(op.target).hash != name(op.destination).hash) {
    throw Error(EINVAL, "cannot clone {} to {}, whose hash differs", to_string(name(op.target)),
                to_string(name(op.destination)));
  }
  if (slot(op.destination).object.get() == &source) return;
  remove(slot(op.destination));
  ObjectEdit& destination = create(op.destination);
  // So Ceph deletes an object that is in a snapshot, for which a full store has no room to copy.
  if (source.onode.has_omap && source.pool == destination.pool && has_large_omap(source) &&
      is_removed_next(op.target)) {
    destination.onode.own_omap_inode = source.onode.omap_inode();
    source.onode.has_omap = false;
    copy(source, destination);
    destination.onode.has_omap = true;
  } else {
    copy(source, destination);
  }
  // After a rollback, the head has the snapshot's strays.
  destination.onode.untidy |= name(op.destination).snap == kHeadSnap && source.onode.size > 0 &&
                              draft_.parts().placer.uses_journal();
}

bool Applier::is_removed_next(Target target) const {
  const auto is_it = [&](Target other) {
    return other.object < keys_.size() && keys_[other.object] == keys_[target.object];
  };
  const auto names_it = [&](const auto& op) {
    bool found = false;
    if constexpr (requires { op.target.object; }) found = is_it(op.target);
    if constexpr (requires { op.destination.object; }) found = found || is_it(op.destination);
    return found;
  };
  for (size_t i = next_op_; i < transaction_.ops.size(); ++i) {
    const Op& op = transaction_.ops[i];
    if (std::visit(names_it, op)) return std::holds_alternative<op::Remove>(op);
  }
  return false;
}

void Applier::apply(const op::CloneRange& op) {
  ObjectEdit& source = existing(op.target);
  if (op.offset > source.onode.size || op.length > source.onode.size - op.offset) {
    throw Error(EINVAL, "cannot clone {} bytes at offset {} of {}, which has {}", op.length,
                op.offset, to_string(name(op.target)), source.onode.size);
  }
  check_fits(op.destination, op.destination_offset, op.length);
  create(op.destination).data.copy_from(source.data, {op.offset, op.length}, op.destination_offset);
}

void Applier::apply(const op::MakeCollection& op) {
  if (find_bits(op.collection)) {
    throw Error(EEXIST, "the collection {} exists", to_string(collection(op.collection)));
  }
  set_bits(op.collection, op.bits);
}

void Applier::apply(const op::RemoveCollection& op) {
  const CollectionId& id = collection(op.collection);
  for (const auto& range : Collections::key_ranges(id, bits(op.collection))) {
    if (has_objects(range)) throw Error(ENOTEMPTY, "the collection {} has objects", to_string(id));
  }
  collection_changes_[id].reset();
  known_collection_.reset();
}

void Applier::apply(const op::SplitCollection& op) {
  change_bits(op.collection, op.bits);
  change_bits(op.child, op.bits);
}

void Applier::apply(const op::MergeCollection& op) {
  require_collection(op.collection);
  change_bits(op.destination, op.bits);
  collection_changes_[collection(op.collection)].reset();
  known_collection_.reset();
}

ObjectSlot& Applier::slot(Target target) {
  if (known_collection_ != target.collection) require_collection(target.collection);
  known_collection_ = target.collection;
  if (target.object >= keys_.size()) {
    throw Error(EINVAL, "an op names object {} of only {}", target.object, keys_.size());
  }
  const std::string& key = keys_[target.object];
  return slots_.try_emplace(key, draft_, key, name(target).pool, max_journal_write_).first->second;
}

ObjectEdit& Applier::existing(Target target) {
  ObjectEdit* object = slot(target).object.get();
  if (!object) throw Error(ENOENT, "the object {} does not exist", to_string(name(target)));
  return *object;
}

ObjectEdit& Applier::create(Target target) {
  std::unique_ptr<ObjectEdit>& object = slot(target).object;
  if (!object) {
    object = std::make_unique<ObjectEdit>(draft_, name(target).pool,
                                          Onode{.inode = draft_.parts().inodes.next()},
                                          max_journal_write_);
  }
  return *object;
}

void Applier::check_fits(Target target, uint64_t offset, uint64_t length) const {
  if (offset <= kMaxObjectBytes && length <= kMaxObjectBytes - offset) return;
  throw Error(EFBIG, "{} bytes at offset {} would take {} past the limit of {} bytes", length,
              offset, to_string(transaction_.objects.at(target.object)), kMaxObjectBytes);
}

void Applier::remove(ObjectSlot& slot) {
  if (!slot.object) return;
  clear_omap(*slot.object);
  slot.object->data.truncate(0);
  slot.object->data.finish(slot.key(), false);
  slot.object.reset();
}

void Applier::copy(ObjectEdit& source, ObjectEdit& destination) {
  TANDEM_ASSERT(destination.onode.size == 0 && !destination.onode.has_omap);
  destination.onode.attrs = source.onode.attrs;
  destination.onode.hint = source.onode.hint;
  destination.data.copy_from(source.data, {0, source.onode.size}, 0);
  if (!source.onode.has_omap) return;
  destination.onode.has_omap = true;
  copy_omap(source, destination);
}

void Applier::copy_omap(const ObjectEdit& source, ObjectEdit& destination) {
  const std::string prefix = source.omap_prefix();
  const std::string end = kv::after_prefix(prefix);
  const auto copied = [&](std::string_view key) {
    return destination.omap_prefix().append(key.substr(prefix.size()));
  };
  kv::Batch& changes = draft_.changes();
  if (!has_large_omap(source)) {
    return draft_.scan(prefix, end,
                       [&](auto key, auto value) { changes.put(copied(key), std::string(value)); });
  }
  destination.onode.own_omap_inode = copies_.copy(prefix, destination.pool);
  changes.erase(keys::omap_garbage(destination.omap_prefix()));
  // The copy lacks what this transaction has done to the source.
  const kv::Batch::Changes own(changes.changes().lower_bound(prefix),
                               changes.changes().lower_bound(end));
  for (const auto& [key, value] : own) {
    value ? changes.put(copied(key), *value) : changes.erase(copied(key));
  }
}

bool Applier::has_large_omap(const ObjectEdit& object) const {
  return draft_.has_more_keys(object.omap_prefix(), kv::after_prefix(object.omap_prefix()),
                              OmapGarbage::kKeysInACommit);
}

// One by one: RocksDB's range tombstones slow down every later read.
void Applier::erase_keys(const std::string& first, const std::string& end) {
  draft_.scan(first, end, [&](auto key, auto) { draft_.changes().erase(std::string(key)); });
}

void Applier::clear_omap(ObjectEdit& object) {
  if (!std::exchange(object.onode.has_omap, false)) return;
  if (!has_large_omap(object)) {
    return erase_keys(object.omap_prefix(), kv::after_prefix(object.omap_prefix()));
  }
  draft_.changes().put(keys::omap_garbage(object.omap_prefix()), {});
  object.onode.own_omap_inode = draft_.parts().inodes.next();
}

const CollectionId& Applier::collection(uint32_t index) const {
  if (index >= transaction_.collections.size()) {
    throw Error(EINVAL, "an op names collection {} of only {}", index,
                transaction_.collections.size());
  }
  return transaction_.collections[index];
}

std::optional<uint32_t> Applier::find_bits(uint32_t index) const {
  const auto changed = collection_changes_.find(collection(index));
  return changed != collection_changes_.end() ? changed->second
                                              : collections_.bits(collection(index));
}

uint32_t Applier::bits(uint32_t index) const {
  if (const auto found = find_bits(index)) return *found;
  throw Error(ENOENT, "the collection {} does not exist", to_string(collection(index)));
}

void Applier::set_bits(uint32_t index, uint32_t bits) {
  if (bits > 32) {
    throw Error(EINVAL, "the collection {} cannot fix {} bits of a 32-bit hash",
                to_string(collection(index)), bits);
  }
  collection_changes_[collection(index)] = bits;
}

void Applier::change_bits(uint32_t index, uint32_t new_bits) {
  require_collection(index);
  set_bits(index, new_bits);
}

bool Applier::has_objects(const Collections::KeyRange& range) {
  bool found = false;
  for (auto it = slots_.lower_bound(range.first); it != slots_.end() && it->first < range.end;
       ++it) {
    found |= it->second.object != nullptr;
  }
  draft_.parts().database.scan(range.first, range.end, slots_.size() + 1,
                               [&](auto key, auto) { found |= !slots_.contains(key); });
  return found;
}

}  // namespace tandem

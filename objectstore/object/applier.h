#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "objectstore/object/collections.h"
#include "objectstore/object/object_edit.h"
#include "objectstore/object/omap_copies.h"
#include "objectstore/transaction.h"

namespace tandem {

// Turns a transaction's ops into a draft. The caller holds the locks of its objects, and keeps the
// copies until the draft has committed or is given up.
class Applier {
 public:
  // `object_keys` are those of the transaction's objects.
  Applier(Draft& draft, OmapCopies& copies, const Collections& collections,
          const Transaction& transaction, std::span<const std::string> object_keys,
          uint64_t max_journal_write);

  // Throws if an op is invalid, naming what it was applied to.
  void run();
  const Collections::Changes& collection_changes() const { return collection_changes_; }

 private:
  void apply(const op::Touch& op) { create(op.target); }
  void apply(const op::Write& op);
  void apply(const op::Zero& op);
  void apply(const op::Truncate& op);
  void apply(const op::Remove& op) { remove(slot(op.target)); }
  void apply(const op::ClearAttrs& op);
  void apply(const op::ClearOmap& op);
  void apply(const op::Rename& op);
  void apply(const op::SetAllocHint& op);
  void apply(const op::SetAttr& op) { existing(op.target).onode.attrs.set(op.name, op.value); }
  void apply(const op::RemoveAttr& op) { existing(op.target).onode.attrs.set(op.name, {}); }
  void apply(const op::SetOmap& op);
  void apply(const op::RemoveOmap& op);
  void apply(const op::RemoveOmapRange& op);
  void apply(const op::SetOmapHeader& op);
  void apply(const op::Clone& op);
  void apply(const op::CloneRange& op);
  void apply(const op::MakeCollection& op);
  void apply(const op::RemoveCollection& op);
  void apply(const op::SetCollectionBits& op) { change_bits(op.collection, op.bits); }
  void apply(const op::SplitCollection& op);
  void apply(const op::MergeCollection& op);

  ObjectSlot& slot(Target target);
  ObjectEdit& existing(Target target);
  ObjectEdit& create(Target target);
  const ObjectId& name(Target target) const { return transaction_.objects[target.object]; }
  void check_fits(Target target, uint64_t offset, uint64_t length) const;
  void remove(ObjectSlot& slot);
  void copy(ObjectEdit& source, ObjectEdit& destination);
  void copy_omap(const ObjectEdit& source, ObjectEdit& destination);
  bool is_removed_next(Target target) const;
  bool has_large_omap(const ObjectEdit& object) const;
  void erase_keys(const std::string& first, const std::string& end);
  void clear_omap(ObjectEdit& object);

  const CollectionId& collection(uint32_t index) const;
  std::optional<uint32_t> find_bits(uint32_t index) const;
  // These two throw unless the collection exists.
  uint32_t bits(uint32_t index) const;
  void require_collection(uint32_t index) const { bits(index); }
  void set_bits(uint32_t index, uint32_t bits);
  void change_bits(uint32_t index, uint32_t bits);
  bool has_objects(const Collections::KeyRange& range);

  Draft& draft_;
  OmapCopies& copies_;
  const Collections& collections_;
  const Transaction& transaction_;
  const std::span<const std::string> keys_;
  const uint64_t max_journal_write_;
  std::map<std::string_view, ObjectSlot> slots_;
  size_t next_op_ = 0;
  std::optional<uint32_t> known_collection_;  // The last one that was seen to exist.
  Collections::Changes collection_changes_;
};

}  // namespace tandem

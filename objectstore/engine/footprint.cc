#include "objectstore/engine/footprint.h"

#include <algorithm>

#include "objectstore/base/keys.h"
#include "objectstore/journal/journal.h"

namespace tandem {
namespace {

template <typename T, typename... Kinds>
constexpr bool kIsOneOf = (std::is_same_v<T, Kinds> || ...);

}  // namespace

Footprint::Footprint(const Transaction& transaction, uint64_t max_journal_write) {
  for (const ObjectId& object : transaction.objects) keys.push_back(keys::object(object));
  for (const Op& op : transaction.ops)
    std::visit([&](const auto& one) { add_op(one, max_journal_write); }, op);
  // Ceph keeps its maps in the meta collection.
  may_complete_early = transaction.is_backup && writes_data && !changes_collections &&
                       std::ranges::none_of(transaction.collections, &CollectionId::is_meta);
}

template <typename Kind>
void Footprint::add_op(const Kind& op, uint64_t max_journal_write) {
  if constexpr (std::is_same_v<Kind, op::Write>) {
    const uint64_t bytes = op.data.size();
    written_bytes += bytes;
    if (bytes > kMaxJournalWrite) large_bytes += bytes;
    if (bytes <= max_journal_write) journal_bytes += bytes;
    moves_blocks |= bytes > max_journal_write;
  }
  moves_blocks |=
      kIsOneOf<Kind, op::Zero, op::Truncate, op::Remove, op::Rename, op::Clone, op::CloneRange>;
  changes_collections |= kIsOneOf<Kind, op::MakeCollection, op::RemoveCollection,
                                  op::SetCollectionBits, op::SplitCollection, op::MergeCollection>;
  writes_data |= kIsOneOf<Kind, op::Write, op::Zero, op::Truncate>;
  clones |= kIsOneOf<Kind, op::Clone, op::CloneRange>;
  deletes |= kIsOneOf<Kind, op::Zero, op::Truncate, op::Remove, op::ClearAttrs, op::ClearOmap,
                      op::RemoveAttr, op::RemoveOmap, op::RemoveOmapRange, op::RemoveCollection>;
}

LockTable::Names Footprint::lock_names() const {
  LockTable::Names names;
  for (const std::string& key : keys) names.push_back(LockTable::name_of(key));
  if (changes_collections) names.push_back(LockTable::name_of(keys::prefix(keys::kCollection)));
  return names;
}

}  // namespace tandem

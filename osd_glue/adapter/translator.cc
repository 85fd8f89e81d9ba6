#include "osd_glue/adapter/translator.h"

#include <algorithm>

#include "kv/base/error.h"
#include "osd_glue/adapter/names.h"

namespace tandem::glue {
namespace {

// A rare huge transaction should not pin its memory in every thread.
constexpr size_t kMaxKeptOps = 1024;

}  // namespace

uint32_t Translator::TablePart::operator[](uint32_t index) const {
  if (index >= size) {
    throw Error(EINVAL, "malformed transaction: index {} in a table of {}", index, size);
  }
  return first + index;
}

const Transaction& Translator::translate(std::span<const ceph::os::Transaction> sources) {
  release();  // The call before may have thrown.
  size_t collection_count = 0;
  size_t object_count = 0;
  for (const auto& source : sources) {
    collection_count += source.collections.size();
    object_count += source.objects.size();
  }
  result_.collections.resize(collection_count);
  result_.objects.resize(object_count);
  collections_ = objects_ = {};

  for (const auto& source : sources) {
    add_tables(source);
    BufferReader records(source.ops, copies_);
    BufferReader payloads(source.payloads, copies_);
    WriteReader writes(source, payloads);
    for (uint64_t i = 0; i < source.op_count; ++i) {
      add_op(records.value<ceph::os::OpRecord>(), payloads, writes, source.fadvise_flags);
    }
  }
  // Ceph queues two transactions at once only for a write that the primary has sent: the
  // change, and the PG's log. An erasure-coded shard is no backup, as no other OSD has its bytes.
  const auto is_whole = [](const CollectionId& id) { return id.shard == kNoShard; };
  result_.is_backup = sources.size() == 2 && std::ranges::all_of(result_.collections, is_whole);
  return result_;
}

void Translator::release() {
  if (result_.ops.size() > kMaxKeptOps) result_ = {};
  result_.ops.clear();
  copies_.clear();
}

void Translator::add_tables(const ceph::os::Transaction& source) {
  const auto after = [](TablePart part, size_t size) {
    return TablePart{part.first + part.size, static_cast<uint32_t>(size)};
  };
  collections_ = after(collections_, source.collections.size());
  objects_ = after(objects_, source.objects.size());
  for (const auto& [cid, index] : source.collections) {
    const std::optional<CollectionId> id = to_engine(cid);
    if (!id) throw Error(ENOENT, "a transaction names the temporary collection {}", cid.text);
    result_.collections[collections_[index]] = *id;
  }
  for (const auto& [object, index] : source.objects) {
    assign(result_.objects[objects_[index]], object);
  }
}

template <typename SetOp>
void Translator::add_pairs(Target target, uint32_t count, BufferReader& payloads) {
  // Braces evaluate from left to right.
  while (count-- > 0) result_.ops.emplace_back(SetOp{target, payloads.blob(), payloads.blob()});
}

void Translator::add_op(const ceph::os::OpRecord& record, BufferReader& payloads,
                        WriteReader& writes, Advice advice) {
  using enum ceph::os::OpCode;
  const auto add = [this](auto op) { result_.ops.emplace_back(std::move(op)); };
  const auto collection = [&] { return collections_[record.cid]; };
  const auto target = [&] { return Target{collection(), objects_[record.oid]}; };
  const auto sibling = [&] { return Target{collection(), objects_[record.dest_oid]}; };

  switch (record.code) {
    case nop:
      return;
    case create:
    case touch:
      return add(op::Touch{target()});
    case write: {
      SharedBytes bytes;
      writes.read(record, bytes);
      op::Write op{target(), record.off, std::move(bytes).take(), advice};
      if (op.data.size() != record.len) {
        throw Error(EINVAL, "malformed transaction: a write of {} bytes carries {}",
                    uint64_t{record.len}, op.data.size());
      }
      return add(std::move(op));
    }
    case zero:
      return add(op::Zero{target(), record.off, record.len});
    case truncate:
      return add(op::Truncate{target(), record.off});
    case remove:
      return add(op::Remove{target()});
    case setattr:
      return add_pairs<op::SetAttr>(target(), 1, payloads);
    case setattrs:
      return add_pairs<op::SetAttr>(target(), payloads.value<uint32_t>(), payloads);
    case rmattr:
      return add(op::RemoveAttr{target(), payloads.blob()});
    case rmattrs:
      return add(op::ClearAttrs{target()});
    case clone:
      return add(op::Clone{target(), sibling()});
    case clonerange2:
      return add(op::CloneRange{target(), sibling(), record.off, record.len, record.dest_off});
    case omap_clear:
      return add(op::ClearOmap{target()});
    case omap_setkeys:
      return add_pairs<op::SetOmap>(target(), payloads.value<uint32_t>(), payloads);
    case omap_rmkeys:
      for (auto count = payloads.value<uint32_t>(); count > 0; --count) {
        add(op::RemoveOmap{target(), payloads.blob()});
      }
      return;
    case omap_setheader:
      return add(op::SetOmapHeader{target(), payloads.blob()});
    case omap_rmkeyrange:
      return add(op::RemoveOmapRange{target(), payloads.blob(), payloads.blob()});
    case coll_move_rename:
      return add(op::Rename{target(), {collections_[record.dest_cid], objects_[record.dest_oid]}});
    case try_rename:
      return add(op::Rename{target(), sibling()});
    case setallochint:
      return add(op::SetAllocHint{target(), record.expected_object_size, record.expected_write_size,
                                  record.hint});
    case mkcoll:
      return add(op::MakeCollection{collection(), record.split_bits});
    case rmcoll:
      return add(op::RemoveCollection{collection()});
    case coll_set_bits:
      return add(op::SetCollectionBits{collection(), record.split_bits});
    case split_collection2:  // split_rem is the child's seed.
      return add(
          op::SplitCollection{collection(), collections_[record.dest_cid], record.split_bits});
    case merge_collection:
      return add(
          op::MergeCollection{collection(), collections_[record.dest_cid], record.split_bits});
    case coll_hint:
      payloads.blob();
      return;
  }
  throw Error(EOPNOTSUPP, "a transaction holds the unknown op {}",
              static_cast<uint32_t>(record.code));
}

}  // namespace tandem::glue

#include "qa/model/model.h"

namespace tandem::model {
namespace {

bool belongs(const ObjectId& object, const CollectionId& collection, uint32_t bits) {
  if (object.shard != collection.shard) return false;
  if (collection.is_meta()) return object.pool == kMetaPool;
  if (object.pool != collection.pool && object.pool != temp_pool_of(collection.pool)) return false;
  return ((object.hash ^ collection.seed) & ((uint64_t{1} << bits) - 1)) == 0;
}

void check_fits(uint64_t offset, uint64_t length) {
  if (offset > kMaxObjectBytes || length > kMaxObjectBytes - offset) {
    throw Error(EFBIG, "the data would end past the limit");
  }
}

}  // namespace

// Each op makes all its checks before its first change.
class Model::Applier {
 public:
  Applier(Model& model, const Transaction& transaction)
      : model_(model), transaction_(transaction) {}

  void operator()(const op::Touch& op) { create(op.target); }
  void operator()(const op::Write& op) {
    check_fits(op.offset, op.data.size());
    std::string bytes;
    bytes.reserve(op.data.size());
    for (const std::string_view piece : op.data.pieces) bytes += piece;
    create(op.target).content.write(op.offset, std::move(bytes));
  }
  void operator()(const op::Zero& op) {
    check_fits(op.offset, op.length);
    create(op.target).content.zero({op.offset, op.length});
  }

  void operator()(const op::Truncate& op) {
    if (!exists(op.target)) return;
    check_fits(op.size, 0);
    change(op.target).content.truncate(op.size);
  }
  void operator()(const op::Remove& op) { model_.objects_.erase(name(op.target)); }
  void operator()(const op::ClearAttrs& op) {
    if (exists(op.target)) change(op.target).attrs.clear();
  }
  void operator()(const op::ClearOmap& op) {
    if (!exists(op.target)) return;
    change(op.target).omap.clear();
    change(op.target).omap_header.clear();
  }
  void operator()(const op::Rename& op) {
    if (!exists(op.target)) return;
    if (exists(op.destination)) throw Error(EEXIST, "the destination exists");
    model_.objects_[name(op.destination)] = entry(op.target);
    model_.objects_.erase(name(op.target));
  }
  void operator()(const op::SetAllocHint& op) { name(op.target); }

  void operator()(const op::SetAttr& op) {
    change(op.target).attrs[std::string(op.name)] = op.value;
  }
  void operator()(const op::RemoveAttr& op) { change(op.target).attrs.erase(std::string(op.name)); }
  void operator()(const op::SetOmap& op) { change(op.target).omap[std::string(op.key)] = op.value; }
  void operator()(const op::RemoveOmap& op) { change(op.target).omap.erase(std::string(op.key)); }
  void operator()(const op::RemoveOmapRange& op) {
    Attrs& omap = change(op.target).omap;
    if (op.first < op.end) omap.erase(omap.lower_bound(op.first), omap.lower_bound(op.end));
  }
  void operator()(const op::SetOmapHeader& op) { change(op.target).omap_header = op.header; }
  void operator()(const op::Clone& op) {
    const std::shared_ptr<Object> source = entry(op.target);
    if (name(op.target).hash != name(op.destination).hash) throw Error(EINVAL, "hashes differ");
    model_.objects_[name(op.destination)] = source;
  }
  void operator()(const op::CloneRange& op) {
    const std::shared_ptr<Object> source = entry(op.target);
    if (op.offset + op.length > source->content.size()) throw Error(EINVAL, "past the end");
    check_fits(op.destination_offset, op.length);
    create(op.destination)
        .content.copy(source->content, {op.offset, op.length}, op.destination_offset);
  }

  void operator()(const op::MakeCollection& op) {
    if (!model_.collections_.emplace(transaction_.collections.at(op.collection), op.bits).second) {
      throw Error(EEXIST, "the collection exists");
    }
  }
  void operator()(const op::RemoveCollection& op) {
    const auto found = collection(op.collection);
    if (!model_.members(found->first).empty()) throw Error(ENOTEMPTY, "it has objects");
    model_.collections_.erase(found);
  }
  void operator()(const op::SetCollectionBits& op) { collection(op.collection)->second = op.bits; }
  void operator()(const op::SplitCollection& op) {
    const auto child = collection(op.child);
    collection(op.collection)->second = op.bits;
    child->second = op.bits;
  }
  void operator()(const op::MergeCollection& op) {
    const auto source = collection(op.collection);
    collection(op.destination)->second = op.bits;
    model_.collections_.erase(source);
  }

 private:
  Collections::iterator collection(uint32_t index) {
    const auto found = model_.collections_.find(transaction_.collections.at(index));
    if (found == model_.collections_.end()) throw Error(ENOENT, "no such collection");
    return found;
  }

  const ObjectId& name(Target target) {
    collection(target.collection);
    return transaction_.objects.at(target.object);
  }

  bool exists(Target target) { return model_.objects_.contains(name(target)); }

  std::shared_ptr<Object>& entry(Target target) {
    const auto found = model_.objects_.find(name(target));
    if (found == model_.objects_.end()) throw Error(ENOENT, "no such object");
    return found->second;
  }

  Object& change(Target target) {
    std::shared_ptr<Object>& object = entry(target);
    if (object.use_count() > 1) object = std::make_shared<Object>(*object);
    return *object;
  }

  Object& create(Target target) {
    if (!exists(target)) model_.objects_[name(target)] = std::make_shared<Object>();
    return change(target);
  }

  Model& model_;
  const Transaction& transaction_;
};

void Model::apply(const Transaction& transaction) {
  Model next = *this;
  for (const Op& op : transaction.ops) next.apply(transaction, op);
  *this = std::move(next);
}

void Model::apply(const Transaction& transaction, const Op& op) {
  std::visit(Applier(*this, transaction), op);
}

void Model::absorb(const Model& other) {
  collections_.insert(other.collections_.begin(), other.collections_.end());
  objects_.insert(other.objects_.begin(), other.objects_.end());
}

const Object* Model::find(const ObjectId& object) const {
  const auto found = objects_.find(object);
  return found == objects_.end() ? nullptr : found->second.get();
}

std::vector<ObjectId> Model::members(const CollectionId& collection) const {
  const uint32_t bits = collections_.at(collection);
  std::vector<ObjectId> names;
  for (const auto& [name, object] : objects_) {
    if (belongs(name, collection, bits)) names.push_back(name);
  }
  return names;
}

std::optional<CollectionId> Model::owner(const ObjectId& object) const {
  for (const auto& [collection, bits] : collections_) {
    if (belongs(object, collection, bits)) return collection;
  }
  return std::nullopt;
}

uint64_t Model::data_bytes() const {
  uint64_t total = 0;
  for (const auto& [name, object] : objects_) total += object->content.data_bytes();
  return total;
}

}  // namespace tandem::model

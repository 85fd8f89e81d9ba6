#include "qa/model/batch.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "qa/model/pattern.h"

namespace tandem::model {
namespace {

// Looks only at the last few entries, so that a long batch stays cheap to build.
template <typename Name>
uint32_t index_in(std::vector<Name>& table, const Name& name, bool repeat) {
  const size_t reach = repeat ? 0 : std::min<size_t>(table.size(), 8);
  const auto found = std::find(table.end() - reach, table.end(), name);
  if (found != table.end()) return static_cast<uint32_t>(found - table.begin());
  table.push_back(name);
  return static_cast<uint32_t>(table.size() - 1);
}

template <typename T>
std::string arguments(const Transaction& transaction, const T& op) {
  std::string text;
  if constexpr (requires { op.target; }) {
    text += " " + to_string(transaction.objects[op.target.object]);
  } else {
    text += " " + to_string(transaction.collections[op.collection]);
  }
  if constexpr (requires { op.destination.object; }) {
    text += " to " + to_string(transaction.objects[op.destination.object]);
  }
  if constexpr (requires { op.offset; }) text += fmt::format(" offset {}", op.offset);
  if constexpr (requires { op.length; }) text += fmt::format(" length {}", op.length);
  if constexpr (requires { op.destination_offset; }) {
    text += fmt::format(" to offset {}", op.destination_offset);
  }
  if constexpr (requires { op.size; }) text += fmt::format(" size {}", op.size);
  if constexpr (requires { op.bits; }) text += fmt::format(" bits {}", op.bits);
  if constexpr (requires { op.data; }) {
    text += fmt::format(" length {}: {}", op.data.size(), describe_bytes(op.data.contiguous_at(0)));
  }
  return text;
}

}  // namespace

Batch::~Batch() {
  for (std::string& bytes : kept_) explicit_bzero(bytes.data(), bytes.size());
}

Batch& Batch::in(const CollectionId& collection) {
  collection_ = collection;
  return *this;
}

Batch& Batch::repeat_names() {
  repeat_names_ = true;
  return *this;
}

std::string_view Batch::keep(std::string bytes) { return kept_.emplace_back(std::move(bytes)); }

uint32_t Batch::index(const CollectionId& collection) {
  return index_in(transaction_.collections, collection, repeat_names_);
}

Target Batch::target(const ObjectId& object) {
  return {index(collection_), index_in(transaction_.objects, object, repeat_names_)};
}

Batch& Batch::add(Op op) {
  transaction_.ops.push_back(std::move(op));
  return *this;
}

Batch& Batch::touch(const ObjectId& object) { return add(op::Touch{target(object)}); }

Batch& Batch::write(const ObjectId& object, uint64_t offset, std::string bytes) {
  return write(object, offset, Payload{.pieces = {keep(std::move(bytes))}}, 0);
}

Batch& Batch::write(const ObjectId& object, uint64_t offset, Payload payload, Advice advice) {
  return add(op::Write{target(object), offset, std::move(payload), advice});
}

Batch& Batch::zero(const ObjectId& object, uint64_t offset, uint64_t length) {
  return add(op::Zero{target(object), offset, length});
}

Batch& Batch::truncate(const ObjectId& object, uint64_t size) {
  return add(op::Truncate{target(object), size});
}

Batch& Batch::remove(const ObjectId& object) { return add(op::Remove{target(object)}); }

Batch& Batch::rename(const ObjectId& object, const ObjectId& destination) {
  return add(op::Rename{target(object), target(destination)});
}

Batch& Batch::clone(const ObjectId& object, const ObjectId& destination) {
  return add(op::Clone{target(object), target(destination)});
}

Batch& Batch::clone_range(const ObjectId& object, const ObjectId& destination, uint64_t offset,
                          uint64_t length, uint64_t destination_offset) {
  return add(
      op::CloneRange{target(object), target(destination), offset, length, destination_offset});
}

Batch& Batch::set_alloc_hint(const ObjectId& object, uint64_t object_bytes, uint64_t write_bytes,
                             uint32_t flags) {
  return add(op::SetAllocHint{target(object), object_bytes, write_bytes, flags});
}

Batch& Batch::set_attr(const ObjectId& object, std::string name, std::string value) {
  return add(op::SetAttr{target(object), keep(std::move(name)), keep(std::move(value))});
}

Batch& Batch::remove_attr(const ObjectId& object, std::string name) {
  return add(op::RemoveAttr{target(object), keep(std::move(name))});
}

Batch& Batch::clear_attrs(const ObjectId& object) { return add(op::ClearAttrs{target(object)}); }

Batch& Batch::set_omap(const ObjectId& object, std::string key, std::string value) {
  return add(op::SetOmap{target(object), keep(std::move(key)), keep(std::move(value))});
}

Batch& Batch::remove_omap(const ObjectId& object, std::string key) {
  return add(op::RemoveOmap{target(object), keep(std::move(key))});
}

Batch& Batch::remove_omap_range(const ObjectId& object, std::string first, std::string end) {
  return add(op::RemoveOmapRange{target(object), keep(std::move(first)), keep(std::move(end))});
}

Batch& Batch::set_omap_header(const ObjectId& object, std::string header) {
  return add(op::SetOmapHeader{target(object), keep(std::move(header))});
}

Batch& Batch::clear_omap(const ObjectId& object) { return add(op::ClearOmap{target(object)}); }

Batch& Batch::make_collection(uint32_t bits) {
  return add(op::MakeCollection{index(collection_), bits});
}

Batch& Batch::remove_collection() { return add(op::RemoveCollection{index(collection_)}); }

Batch& Batch::set_bits(uint32_t bits) {
  return add(op::SetCollectionBits{index(collection_), bits});
}

Batch& Batch::split(const CollectionId& child, uint32_t bits) {
  return add(op::SplitCollection{index(collection_), index(child), bits});
}

Batch& Batch::merge_into(const CollectionId& destination, uint32_t bits) {
  return add(op::MergeCollection{index(collection_), index(destination), bits});
}

std::string describe(const Transaction& transaction) {
  // clang-format off
  static constexpr std::array kNames{
      "touch", "write", "zero", "truncate", "remove", "clear_attrs", "clear_omap", "rename",
      "set_alloc_hint", "set_attr", "remove_attr", "set_omap", "remove_omap", "remove_omap_range",
      "set_omap_header", "clone", "clone_range", "make_collection", "remove_collection",
      "set_bits", "split", "merge"};
  // clang-format on
  static_assert(kNames.size() == std::variant_size_v<Op>);
  std::string text;
  for (const Op& op : transaction.ops) {
    text += fmt::format("\n    {}{}", kNames[op.index()],
                        std::visit([&](auto& one) { return arguments(transaction, one); }, op));
  }
  return text;
}

}  // namespace tandem::model

#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <memory>
#include <string_view>
#include <variant>
#include <vector>

#include "objectstore/object_id.h"

namespace tandem {

// Object data in the caller's memory.
struct Payload {
  boost::container::small_vector<std::string_view, 2> pieces;
  // If set, it keeps the pieces alive and unchanged, and the store may write straight from them.
  std::shared_ptr<const void> owner;

  uint64_t size() const;
  void copy_out(uint64_t offset, uint64_t length, char* out) const;
  // The longest unbroken run of bytes that starts at `offset`.
  std::string_view contiguous_at(uint64_t offset) const;
};

// What the caller expects of the data: the bits of Ceph's fadvise flags. Others are ignored.
using Advice = uint32_t;
inline constexpr Advice kAdviseRandom = 0x4;
inline constexpr Advice kAdviseSequential = 0x8;
inline constexpr Advice kAdviseWillNeed = 0x10;
inline constexpr Advice kAdviseDontNeed = 0x20;
inline constexpr Advice kAdviseNoCache = 0x40;
inline constexpr Advice kAdviseBypassCache = 0x100;
// Streams, scrub and backfill have one of these.
inline constexpr Advice kAdvisePastTheCache = kAdviseSequential | kAdviseDontNeed | kAdviseNoCache;

// Of Ceph's allocation hints, the flag for data that will soon be deleted.
inline constexpr uint32_t kHintShortLived = 0x40;

// An object within a transaction: indices into its tables of collections and objects.
struct Target {
  uint32_t collection = 0;
  uint32_t object = 0;
};

// Each comment says what happens when the (source) object is absent.
namespace op {

// clang-format off
// Creates it.
struct Touch { Target target; };
struct Write { Target target; uint64_t offset; Payload data; Advice advice = 0; };
struct Zero { Target target; uint64_t offset; uint64_t length; };

// Does nothing.
struct Truncate { Target target; uint64_t size; };
struct Remove { Target target; };
struct ClearAttrs { Target target; };
struct ClearOmap { Target target; };  // The header too.
struct Rename { Target target; Target destination; };  // EEXIST if the destination exists.
struct SetAllocHint { Target target; uint64_t object_bytes; uint64_t write_bytes; uint32_t flags; };

// Fails with ENOENT.
struct SetAttr { Target target; std::string_view name; std::string_view value; };
struct RemoveAttr { Target target; std::string_view name; };
struct SetOmap { Target target; std::string_view key; std::string_view value; };
struct RemoveOmap { Target target; std::string_view key; };
struct RemoveOmapRange { Target target; std::string_view first; std::string_view end; };
struct SetOmapHeader { Target target; std::string_view header; };
struct Clone { Target target; Target destination; };  // EINVAL if the hashes differ.
struct CloneRange {  // EINVAL if the range passes the source's end.
  Target target; Target destination; uint64_t offset; uint64_t length; uint64_t destination_offset;
};

// Collections are indices too. An unknown one fails with ENOENT, here and above.
struct MakeCollection { uint32_t collection; uint32_t bits; };  // EEXIST
struct RemoveCollection { uint32_t collection; };  // ENOTEMPTY
struct SetCollectionBits { uint32_t collection; uint32_t bits; };
struct SplitCollection { uint32_t collection; uint32_t child; uint32_t bits; };
struct MergeCollection { uint32_t collection; uint32_t destination; uint32_t bits; };
// clang-format on

}  // namespace op

using Op = std::variant<op::Touch, op::Write, op::Zero, op::Truncate, op::Remove, op::ClearAttrs,
                        op::ClearOmap, op::Rename, op::SetAllocHint, op::SetAttr, op::RemoveAttr,
                        op::SetOmap, op::RemoveOmap, op::RemoveOmapRange, op::SetOmapHeader,
                        op::Clone, op::CloneRange, op::MakeCollection, op::RemoveCollection,
                        op::SetCollectionBits, op::SplitCollection, op::MergeCollection>;

// A crash-atomic list of ops; each sees those before it. The tables may hold a name twice.
// Its views must stay valid until Store::submit returns.
struct Transaction {
  std::vector<CollectionId> collections;
  std::vector<ObjectId> objects;
  std::vector<Op> ops;
  // Another store has it too, and acknowledges it only when it is durable. See Options::early_ack.
  bool is_backup = false;

  // These append to the tables.
  uint32_t add(const CollectionId& collection);
  Target add(const CollectionId& collection, ObjectId object);
};

}  // namespace tandem

#pragma once

#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include "kv/database.h"
#include "objectstore/base/keys.h"
#include "objectstore/store.h"

namespace tandem {

// An object's attributes, sorted and kept as they are stored: most operations only pass them on.
class AttrList {
 public:
  AttrList() = default;
  // Throws if the bytes are damaged.
  explicit AttrList(std::string_view bytes);

  // Without a value, removes the attribute.
  void set(std::string_view name, std::optional<std::string_view> value);
  Attrs decode() const;
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

struct AllocHint {
  uint64_t object_bytes = 0;
  uint64_t write_bytes = 0;
  uint32_t flags = 0;

  bool short_lived() const { return (flags & kHintShortLived) != 0; }
};

// All of an object but its data and its omap, which are under its inode.
struct Onode {
  keys::Inode inode = 0;
  uint64_t size = 0;
  uint64_t data_blocks = 0;
  AllocHint hint;
  bool has_omap = false;  // It may have one.
  bool untidy = false;    // It may have strays that the cleaner does not know of.
  bool damaged = false;   // Some of its blocks are lost.
  AttrList attrs;
  bool listed = false;  // One of its regions may be on the cleaner's list.
  // Set only if it is a *solid* object on an HDD: one region whose blocks are all mapped and its
  // own. A small write to it needs no block map. This is about where its blocks are.
  std::optional<uint32_t> solid_zone;
  // Set once a large omap has been cleared, since its keys stay for a while.
  std::optional<keys::Inode> own_omap_inode;
  bool untried = false;  // Some section may have blocks that the compressor has not looked at.
  // A bit for each of the first sections, set only if that is not stored. In a thin object most
  // are not, and RocksDB is slow to say so.
  uint32_t holes = 0;

  // Zero for a section that has none.
  static constexpr uint32_t hole_bit(uint64_t section) {
    return section < std::numeric_limits<decltype(holes)>::digits ? 1U << section : 0;
  }
  static constexpr uint32_t hole_bits_before(uint64_t section) { return hole_bit(section) - 1; }

  keys::Inode omap_inode() const { return own_omap_inode.value_or(inode); }
  uint64_t stored_bytes() const { return std::min(size, data_blocks * kBlockBytes); }

  std::string encode() const;
  static Onode decode(std::string_view bytes);
  static std::optional<Onode> load(const kv::Database& database, std::string_view key);
};

}  // namespace tandem

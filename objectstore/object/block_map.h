#pragma once

#include <boost/range/iterator_range_core.hpp>
#include <functional>
#include <map>
#include <vector>

#include "objectstore/journal/journal.h"
#include "objectstore/object/onode.h"
#include "objectstore/object/section.h"

namespace tandem {

// Where one object's data is: a private copy of its sections, loaded as they are needed.
// Whoever loads must hold the object's lock.
class BlockMap {
 public:
  struct Parts {
    kv::Database& database;
    const Journal& journal;
  };

  struct Loaded : SectionView {
    // As it was when loaded.
    Section stored;
    BlockMask stored_data = 0;
    BlockMask stored_promised = 0;
  };
  using Sections = std::map<uint32_t, Loaded>;
  using Range = boost::iterator_range<Sections::iterator>;
  // Is given an empty section in place of one that cannot be decoded. Without it, loading throws.
  using OnDamage = std::function<void(SectionView&, const Error&)>;

  BlockMap(const Parts& parts, const Onode& onode, OnDamage on_damage = {})
      : parts_(parts),
        inode_(onode.inode),
        stored_sections_(divide_up(onode.size, kSectionBytes)),
        holes_(onode.holes),
        on_damage_(std::move(on_damage)) {}

  // The sections that meet the range. One without data may be left out.
  Range within(ByteRange range);
  // The same, but one without journal entries in the range may be left out too.
  Range journaled_within(ByteRange range);
  // Reads those sections in one go, which costs less than a lookup for each.
  void load(ByteRange range) { within(range); }
  // The one that holds the offset, empty if need be.
  SectionView& at(uint64_t offset);
  // Lays a new journal entry over sections that are not loaded, for the case that they will be.
  // Nothing may have been loaded yet.
  void overlay_later(const JournalEntry& entry);
  // The parts of the range that lie in blocks with data: ascending and merged.
  std::vector<ByteRange> data_ranges(ByteRange range);
  // The same without the gaps within those blocks.
  std::vector<ByteRange> written_ranges(ByteRange range);

  bool has_loaded_nothing() const { return known_.empty() && sections_.empty(); }
  const Sections& loaded() const { return sections_; }

 private:
  void load_sections(uint32_t first, uint32_t end);
  void decode(uint32_t index, std::string_view bytes);
  Loaded& section(uint32_t index);

  const Parts parts_;
  const keys::Inode inode_;
  const uint64_t stored_sections_;  // Nothing is stored from here on.
  const uint32_t holes_;
  OnDamage on_damage_;
  std::vector<bool> known_;
  Sections sections_;
  JournalEntries later_;  // Oldest first.
};

}  // namespace tandem

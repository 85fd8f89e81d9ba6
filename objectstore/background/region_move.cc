#include "objectstore/background/region_move.h"

#include "kv/base/crc32c.h"
#include "objectstore/cache/streams.h"
#include "objectstore/object/object_edit.h"
#include "objectstore/space/share_table.h"

namespace tandem {
namespace {

// With this many separate writes, reading and rewriting the whole region is quicker.
constexpr size_t kDenseRuns = 192;
// Reading a region that is spread over more zones takes too many seeks.
constexpr size_t kMaxZones = 3;

size_t count_runs(const RegionBlocks& blocks) { return (blocks & ~(blocks << 1)).count(); }

}  // namespace

RegionMove::RegionMove(const Parts& parts, std::string owner, keys::Part region, Goal goal,
                       uint64_t borrow_blocks)
    : parts_(parts),
      owner_(std::move(owner)),
      region_(region),
      pool_(keys::owning_pool(keys::parse_object(owner_).pool)),
      range_(region_range(region.index)) {
  // Replay may take the last block: it is what the journal's data was promised.
  draft_.emplace(parts_.drafts, 0);
  const auto lock = parts_.object_locks.share(owner_);
  const std::optional<Onode> onode = Onode::load(parts_.drafts.database, owner_);
  if (!onode || onode->inode != region_.inode) return;
  map_.emplace(parts_.drafts.maps, *onode);
  plan(*onode, goal, borrow_blocks);
  buffer_ = Buffer(blocks_.size() * kBlockBytes);
}

void RegionMove::plan(const Onode& onode, Goal goal, uint64_t borrow_blocks) {
  choose_journaled(borrow_blocks);
  uncached_ = parts_.journal.is_uncached(region_);
  const bool dense = parts_.writer.favours_rewrites() && count_runs(journaled_) >= kDenseRuns;
  if (range_.length == kRegionBytes && (goal == Goal::tidy || dense || onode.untidy)) {
    const RegionLayout layout(*map_, region_.index);
    const RegionBlocks strays = layout.strays | (journaled_ & ~in_place_);
    if (goal == Goal::tidy && try_to_gather(onode, strays)) return;
    // Around holes, a rewrite would take as many requests as it saves.
    const RegionBlocks all = layout.own | journaled_;
    const bool pays = (dense && count_runs(all) < kDenseRuns / 4) || layout.zones > kMaxZones;
    rewritten_ = (goal == Goal::tidy || pays) && try_to_gather(onode, all);
    if (rewritten_) return;
    at_home_ = layout.strays.none();
  }
  const RegionBlocks moving = journaled_ & ~in_place_;
  const Placement placement =
      parts_.placer.place_in_region(*draft_, pool_, onode, *map_, region_.index, moving);
  at_home_ &= placement.at_home;
  list_blocks(moving, placement.extents);
}

void RegionMove::choose_journaled(uint64_t borrow_blocks) {
  // The count cannot rise from 0 meanwhile: cloning this object takes its home lock.
  ShareTable shares(parts_.drafts.database);
  uint64_t loaded_until = 0;
  for (const JournalEntry& entry : parts_.journal.entries(region_.inode, range_)) {
    const uint64_t first = std::max(loaded_until, round_down(entry.range.offset, kSectionBytes));
    loaded_until = round_up(entry.range.end(), kSectionBytes);
    for (const auto& section : map_->within({first, minus(loaded_until, first)})) {
      const SectionView& view = section.second;
      if (borrowed_ > 0 && borrowed_ >= borrow_blocks) {
        range_.length = view.range().offset - range_.offset;
        return;
      }
      for (const auto& [range, position] : view.entries) {
        boundary_ = std::max(boundary_, position + range.length);
      }
      for_each_block(view.journaled(), [&](uint32_t block) {
        const size_t number = view.range_of(block).offset / kBlockBytes % kRegionBlocks;
        const Address address = view.section.addresses[block];
        journaled_.set(number);
        in_place_[number] = has(view.section.mapped, block) && view.covers(view.range_of(block)) &&
                            parts_.drafts.volume.contains({address, 1}) &&
                            (!has(view.section.shared, block) || shares.extra_owners(address) == 0);
        borrowed_ += !in_place_[number] && !has(view.promised(), block);
      });
    }
  }
}

// Moves the blocks only if all of them then are at home.
bool RegionMove::try_to_gather(const Onode& onode, const RegionBlocks& moving) {
  if (parts_.space.spare_blocks() < static_cast<int64_t>(2 * moving.count() + kRegionBlocks) ||
      parts_.space.free_blocks() < parts_.space.floor_blocks() + moving.count()) {
    return false;
  }
  const Placement placement =
      parts_.placer.place_in_region(*draft_, pool_, onode, *map_, region_.index, moving);
  if (!placement.at_home) {
    draft_.emplace(parts_.drafts, 0);
    return false;
  }
  list_blocks(moving, placement.extents);
  return true;
}

void RegionMove::list_blocks(const RegionBlocks& moving, const Extents& extents) {
  TANDEM_ASSERT(blocks_.empty() && count_blocks(extents) == moving.count());
  auto extent = extents.begin();
  uint64_t used = 0;
  for (uint32_t number = 0; number < kRegionBlocks; ++number) {
    if (!moving[number] && !journaled_[number]) continue;
    Block& block = blocks_.emplace_back(Block{number, {}, journaled_[number], !moving[number]});
    if (block.in_place) {
      TANDEM_ASSERT(in_place_[number]);
      block.address = map_->at(offset_of(block)).section.addresses[number % kSectionBlocks];
      continue;
    }
    if (used == extent->count) {
      ++extent;
      used = 0;
    }
    block.address = extent->start + used++;
  }
}

uint64_t RegionMove::offset_of(const Block& block) const {
  return range_.offset + block.number * kBlockBytes;
}

// The sections are loaded already, so this reads what was planned, whatever came since.
void RegionMove::read(DataRead& read) {
  for (size_t first = 0, end = 0; first < blocks_.size(); first = end) {
    while (end < blocks_.size() && blocks_[end].number - blocks_[first].number == end - first)
      ++end;
    read.add(*map_, {offset_of(blocks_[first]), (end - first) * kBlockBytes}, memory_of(first));
  }
}

bool RegionMove::met_io_error(const DataRead& read) const {
  for (size_t i = 0; read.damage().any_unreadable() && i < blocks_.size(); ++i) {
    if (blocks_[i].journaled && read.damage().unreadable(memory_of(i), kBlockBytes)) return true;
  }
  return false;
}

void RegionMove::write(const DataRead& read, std::vector<HomeWrite>& writes) {
  using Caching = HomeWrite::Caching;
  for (size_t first = 0, end = 0; first < blocks_.size(); first = end) {
    const Address start = blocks_[first].address;
    while (end < blocks_.size() && blocks_[end].address == start + (end - first)) ++end;
    parts_.drafts.cache.erase({start, end - first});
    const bool stream = uncached_ || (end - first) * kBlockBytes > kStreamBytes;
    for (size_t i = first; i < end; ++i) {
      Block& block = blocks_[i];
      block.damaged = read.damage().touches(memory_of(i), kBlockBytes);
      block.crc = crc32c({memory_of(i), kBlockBytes});
      writes.push_back({block.address, memory_of(i),
                        block.damaged || !block.journaled ? Caching::never
                        : stream                          ? Caching::if_cached
                                                          : Caching::always});
    }
  }
}

void RegionMove::commit() {
  const auto lock = parts_.object_locks.own(owner_);
  if (!map_) {
    // The object was removed or renamed before its home lock was taken, or else this is damage.
    if (parts_.journal.owner_of(region_) != owner_) return;
    parts_.drafts.health.report(Severity::error, "dropping journal data that belongs to no object");
    draft_->record().journal_edits.push_back({region_, {}, {{{0, kRegionBytes}, std::nullopt}}});
    return parts_.log.commit(*draft_);
  }
  ObjectSlot slot(*draft_, owner_, pool_, false);
  // The home lock has kept the object from being removed or renamed.
  TANDEM_ASSERT(slot.object && slot.object->onode.inode == region_.inode);
  ObjectData& data = slot.object->data;
  for (const Block& block : blocks_) {
    if (!block.damaged) {
      data.move_block(offset_of(block), block.address, block.crc);
      continue;
    }
    if (!block.in_place) draft_->drop_owner(pool_, block.address, false);
    if (block.journaled) {
      data.lose_block(offset_of(block));
    } else {
      at_home_ = false;  // It stays where it is, and may yet be readable.
    }
  }
  data.drop_replayed(range_, boundary_);
  slot.object->onode.untidy |= !at_home_;
  slot.finish();
  parts_.log.commit(*draft_);
  parts_.drafts.counters.replay_regions += journaled_.any();
  parts_.drafts.counters.replay_rewrites += rewritten_;
}

}  // namespace tandem

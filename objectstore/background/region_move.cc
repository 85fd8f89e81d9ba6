#include "objectstore/background/region_move.h"

#include <algorithm>

#include "kv/base/crc32c.h"
#include "objectstore/cache/streams.h"
#include "objectstore/object/object_edit.h"

namespace tandem {

RegionMove::RegionMove(const Parts& parts, Order order, uint64_t borrow_blocks)
    : parts_(parts),
      drafts_(parts.plans.drafts),
      order_(std::move(order)),
      pool_(keys::owning_pool(keys::parse_object(order_.owner).pool)),
      // Replay may take the last block: it is what the journal's data was promised.
      draft_(drafts_, 0) {
  const auto lock = parts_.object_locks.share(owner());
  const std::optional<Onode> onode = Onode::load(drafts_.database, owner());
  if (!onode || onode->inode != region().inode) return;
  map_.emplace(drafts_.maps, *onode);
  uncached_ = drafts_.maps.journal.find(region()).value_or(RegionSummary{}).uncached;
  adopt(MovePlan(parts.plans, draft_, pool_, *onode, *map_, region(), order_.goal, borrow_blocks));
}

void RegionMove::adopt(const MovePlan& plan) {
  range_ = plan.range;
  boundary_ = plan.boundary;
  borrowed_blocks_ = plan.borrowed_blocks;
  rewrites_ = plan.rewrites;
  hurries_ = plan.hurries;
  defers_seeks_ = plan.hurries && plan.layout->home() && HomePlacer::are_small(plan.moving);
  for_each_number(plan.journaled | plan.moving, [&](uint32_t number) {
    Block& block =
        blocks_.emplace_back(Block{number, {}, plan.journaled[number], !plan.moving[number]});
    block.address = plan.layout
                        ? plan.layout->address_of(number)
                        : map_->at(offset_of(block)).section.addresses[number % kSectionBlocks];
  });
  buffer_ = Buffer(blocks_.size() * kBlockBytes);
  if (const std::optional<RegionLayout>& layout = plan.layout) {
    // What a cleaning has left must wait.
    listing_ = {plan.old_list_key, StrayList::key_of(region(), *layout),
                parts_.plans.placer.needs_cleaning(*layout),
                is_cleaning() && !plan.hurries ? 0 : layout->pieces()};
  }
}

size_t RegionMove::extents() const {
  size_t extents = 0;
  for (size_t i = 0; i < blocks_.size(); ++i) {
    extents += i == 0 || blocks_[i].address != blocks_[i - 1].address + 1;
  }
  return extents;
}

uint64_t RegionMove::memory_bytes() const {
  return buffer_.size() + (map_ ? map_->loaded().size() * sizeof(BlockMap::Loaded) : 0);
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
    drafts_.cache.erase({start, end - first});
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
  const auto lock = parts_.object_locks.own(owner());
  StrayList::Edit list(parts_.strays, draft_.changes());
  if (!map_) return commit_without_object(list);

  ObjectSlot slot(draft_, owner(), pool_, 0);
  // The home lock has kept the object from being removed or renamed.
  TANDEM_ASSERT(slot.object && slot.object->onode.inode == region().inode);
  ObjectData& data = slot.object->data;
  for (const Block& block : blocks_) {
    if (!block.damaged) {
      data.move_block(offset_of(block), block.address, block.crc);
      continue;
    }
    if (!block.in_place) draft_.drop_owner(pool_, block.address, false);
    // Any other block stays where it is, and may yet be readable.
    if (block.journaled) data.lose_block(offset_of(block));
    if (listing_) listing_->needs_cleaning = true;
  }
  const bool replays = std::ranges::any_of(blocks_, &Block::journaled);
  if (replays || !is_cleaning()) data.drop_replayed(range_, boundary_);
  update_list(list, slot.object->onode);
  slot.finish();
  if (draft_.changes().empty() && draft_.record().journal_edits.empty() && blocks_.empty()) return;
  parts_.log.commit(draft_);
  list.committed();

  drafts_.counters.replay_regions += replays;
  drafts_.counters.replay_rewrites += rewrites_;
  drafts_.counters.replay_hurried_regions += hurries_ && !is_cleaning();
  drafts_.counters.cleaned_regions += is_cleaning() && !blocks_.empty();
}

// The object was removed or renamed before its home lock was taken, or else this is damage.
void RegionMove::commit_without_object(StrayList::Edit& list) {
  if (is_cleaning()) {
    list.erase(order_.list_key);
  } else if (drafts_.maps.journal.owner_of(region()) == owner()) {
    drafts_.health.report(Severity::error, "dropping journal data that belongs to no object");
    draft_.record().journal_edits.push_back({region(), {}, {{{0, kRegionBytes}, std::nullopt}}});
  } else {
    return;
  }
  parts_.log.commit(draft_);
  list.committed();
}

void RegionMove::update_list(StrayList::Edit& list, Onode& onode) const {
  if (!listing_) return;
  std::set<std::string> outdated;
  if (is_cleaning()) outdated.insert(order_.list_key);
  if (onode.listed) outdated.insert(listing_->old_key);
  if (listing_->needs_cleaning) {
    outdated.erase(listing_->key);
    list.put(listing_->key, {region(), owner(), listing_->pieces});
  }
  for (const std::string& key : outdated) list.erase(key);
  onode.listed = listing_->needs_cleaning || (onode.listed && onode.size > kRegionBytes);
}

}  // namespace tandem

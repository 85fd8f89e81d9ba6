#include "objectstore/background/move_plan.h"

#include "objectstore/background/stray_list.h"
#include "objectstore/space/share_table.h"

namespace tandem {
namespace {

// With this many separate writes, reading and rewriting the whole region is quicker.
constexpr size_t kDenseSpans = 192;
// With this many, the disk takes a turn for each track of the home, and more cost it no more.
constexpr size_t kSpansWorthAVisit = 32;
// Strays need room near their home, and each regrouping copies them all.
constexpr size_t kMaxRegroupedStrays = 256;
// A region that has so many is cleaned at once, whatever the hurry.
constexpr size_t kTooManyPieces = 2 * RegionLayout::kMaxPieces;
// Fewer are not worth one of the last empty zones.
constexpr size_t kPiecesWorthAZone = 4;

}  // namespace

MovePlan::MovePlan(const Parts& parts, Draft& draft, int64_t pool, const Onode& onode,
                   BlockMap& map, keys::Part region, Goal goal, uint64_t borrow_blocks)
    : range(region_range(region.index)),
      parts_(parts),
      draft_(draft),
      pool_(pool),
      map_(map),
      region_(region) {
  choose_journaled(borrow_blocks);
  const size_t spans = count_spans(journaled);
  if (goal == Goal::hurry && spans >= kSpansWorthAVisit) goal = Goal::replay;
  if (goal == Goal::rush) goal = Goal::hurry;
  if (goal == Goal::hurry && parts.keeps_addresses) goal = Goal::replay;
  if (goal == Goal::replay && in_place_ == journaled && !onode.listed && spans < kDenseSpans)
    return;

  // Scanning the whole block map is much of what a thin object's replay would cost.
  if ((goal == Goal::replay || goal == Goal::hurry) && !onode.listed && parts.placer.overwrites() &&
      RegionLayout::is_sparse(onode, region.index)) {
    layout = RegionLayout::of_loaded(map, onode, region.index);
  } else {
    layout.emplace(map, onode, region.index);
  }
  old_list_key = StrayList::key_of(region, *layout);
  choose_places(goal);
  TANDEM_ASSERT((journaled & ~moving & ~in_place_).none());
  layout->move(moving, places);
}

void MovePlan::choose_journaled(uint64_t borrow_blocks) {
  // The count cannot rise from 0 meanwhile: cloning this object takes its home lock.
  ShareTable shares(parts_.drafts.database);
  const uint64_t writable = parts_.drafts.allocator.writable_blocks();
  const bool overwrites = parts_.placer.overwrites();
  uint64_t loaded_until = 0;
  for (const JournalEntry& entry : parts_.drafts.maps.journal.entries(region_.inode, range)) {
    const uint64_t first = std::max(loaded_until, round_down(entry.range.offset, kSectionBytes));
    loaded_until = round_up(entry.range.end(), kSectionBytes);
    for (const auto& loaded : map_.within({first, minus(loaded_until, first)})) {
      const SectionView& view = loaded.second;
      if ((borrowed_blocks > 0 && borrowed_blocks >= borrow_blocks) ||
          journaled.count() + kSectionBlocks > writable) {
        range.length = view.range().offset - range.offset;
        return;
      }
      for (const JournalEntry& one : view.entries) {
        boundary = std::max(boundary, one.position + one.range.length);
      }
      const BlockMask promised = view.promised();
      for_each_block(view.journaled(), [&](uint32_t block) {
        const size_t number = view.range_of(block).offset / kBlockBytes % kRegionBlocks;
        const Address address = view.section.addresses[block];
        journaled.set(number);
        in_place_[number] = overwrites && has(view.section.mapped, block) &&
                            view.covers(view.range_of(block)) &&
                            parts_.drafts.volume.contains({address, 1}) &&
                            (!has(view.section.shared, block) || shares.extra_owners(address) == 0);
        borrowed_blocks += !in_place_[number] && !has(promised, block);
      });
    }
  }
}

void MovePlan::choose_places(Goal goal) {
  if (range.length < kRegionBytes) return go_home();
  if (!parts_.placer.overwrites()) return append(goal);
  const size_t pieces = layout->pieces();
  if (goal == Goal::regroup && try_to_regroup()) return;
  const bool cleans = goal == Goal::regroup || goal == Goal::clean || pieces >= kTooManyPieces;
  if (cleans && try_to_clean()) return;
  // Large pieces replace each other, so they seldom grow to be too many.
  const bool may_add_a_piece =
      pieces < RegionLayout::kMaxPieces || !HomePlacer::are_small(journaled);
  if (goal == Goal::hurry && may_add_a_piece && try_to_hurry()) return;
  // Around holes, a rewrite would take as many requests as it saves.
  const bool dense = !parts_.keeps_addresses && count_spans(journaled) >= kDenseSpans &&
                     count_spans(layout->mapped() | journaled) < kDenseSpans / 4;
  if (dense && shared_with_others().none() && try_to_rewrite()) return;
  go_home();
}

bool MovePlan::try_to_hurry() {
  if (journaled.none() || !parts_.placer.gains_from_strays(*layout, journaled) ||
      !can_spare(journaled)) {
    return false;
  }
  moving = journaled;
  places = HomePlacer::place_as_strays(draft_, pool_, layout->home(), moving);
  hurries = true;
  return true;
}

bool MovePlan::try_to_regroup() {
  const RegionBlocks strays = layout->strays() | journaled;
  const size_t most = kMaxRegroupedStrays * layout->expected_blocks() / kRegionBlocks;
  if (!layout->home() || layout->strays().none() || strays.count() >= most ||
      !HomePlacer::are_small(strays) || (strays & layout->maybe_shared()).any() ||
      !parts_.placer.has_zones_to_spare() || !can_spare(strays)) {
    return false;
  }
  hurries = true;
  if (journaled.none() && layout->pieces() == 1) return true;
  moving = strays;
  places = HomePlacer::place_as_strays(draft_, pool_, layout->home(), moving);
  return true;
}

// Moves all blocks to a new home. None may have another owner.
bool MovePlan::try_to_rewrite() {
  const RegionBlocks all = layout->mapped() | journaled;
  const std::optional<Address> home =
      can_spare(all) ? parts_.placer.new_home(*layout) : std::nullopt;
  if (!home) return false;
  moving = all;
  places = HomePlacer::place_at(draft_, pool_, *home, moving);
  rewrites = true;
  return true;
}

bool MovePlan::try_to_clean() {
  if (!layout->needs_cleaning()) return false;
  const std::optional<Address> home = layout->home();
  const RegionBlocks shared = shared_with_others() & ~journaled;
  const RegionBlocks strays = (layout->strays() & ~shared) | (journaled & ~in_place_);
  const RegionBlocks homing = home ? parts_.placer.free_at(*home, strays) : RegionBlocks();
  const RegionBlocks blocked = strays & ~homing;
  const size_t blocked_pieces = layout->count_pieces(blocked & layout->mapped());

  // While a snapshot shares some blocks, it probably has those places, and will give them back.
  const bool worth_a_zone =
      parts_.placer.has_zones_to_spare() ||
      (blocked_pieces > kPiecesWorthAZone && layout->is_dense(layout->mapped().count()));
  // A block that the journal has in part stands in its own way, and can go home later.
  const RegionBlocks at_home = layout->mapped() & ~layout->strays();
  if ((blocked & ~at_home).any() && shared.none() && worth_a_zone && try_to_rewrite()) return true;

  // Those that cannot go home are at least brought together, if they are many. Without an empty
  // zone they would only be scattered anew.
  const RegionBlocks regrouped =
      blocked_pieces > RegionLayout::kMaxPieces && parts_.placer.has_an_empty_zone()
          ? blocked
          : blocked & journaled & ~in_place_;
  if (!can_spare(homing | regrouped)) return false;
  moving = homing | regrouped;
  if (moving.none()) return true;
  places = home ? HomePlacer::place_at(draft_, pool_, *home, moving)
                : HomePlacer::place_as_strays(draft_, pool_, {}, moving);
  return true;
}

void MovePlan::go_home() {
  moving = journaled & ~in_place_;
  // Writing a stray at home costs no more than writing it where it is.
  if (const RegionBlocks strays = in_place_ & layout->strays();
      layout->home() && !parts_.keeps_addresses && strays.any() && can_spare(moving | strays)) {
    moving |= parts_.placer.free_at(*layout->home(), strays);
  }
  places = parts_.placer.place_in_region(draft_, pool_, *layout, moving);
}

// The rest of the region comes along if the cleaner asks for that, or if it is the smaller part.
void MovePlan::append(Goal goal) {
  const RegionBlocks all = layout->mapped() | journaled;
  const bool wanted = goal == Goal::clean ? parts_.placer.needs_cleaning(*layout)
                                          : 2 * journaled.count() > all.count();
  rewrites = wanted && all != journaled &&
             all.count() <= parts_.drafts.allocator.writable_blocks() && can_spare(all) &&
             (shared_with_others() & ~journaled).none();
  moving = rewrites ? all : journaled;
  places = parts_.placer.place_in_region(draft_, pool_, *layout, moving);
}

// Whether the store can lend that many blocks, until the old ones are free.
bool MovePlan::can_spare(const RegionBlocks& blocks) const {
  return parts_.space.spare_blocks() >= static_cast<int64_t>(2 * blocks.count() + kRegionBlocks) &&
         parts_.space.free_blocks() >= parts_.space.floor_blocks() + blocks.count();
}

// Moving one of these would take space for good.
RegionBlocks MovePlan::shared_with_others() const {
  ShareTable shares(parts_.drafts.database);
  RegionBlocks shared;
  for_each_number(layout->maybe_shared(), [&](uint32_t number) {
    shared[number] = shares.extra_owners(layout->address_of(number)) > 0;
  });
  return shared;
}

}  // namespace tandem

#include "objectstore/background/cleaner.h"

#include "kv/key_codec.h"
#include "objectstore/object/object_edit.h"

namespace tandem {
namespace {

// The pieces that a zone in use has on average under a lasting load. With more, cleaning is cheaper
// for each block, and reading is slower.
constexpr double kUsualPieces = 3.5;
constexpr double kMostOwedForAPiece = 1.25;
// That is some seconds of cleaning. A small store may put off only about what one sweep owes.
constexpr double kMostPiecesPutOff = 512;
constexpr double kMostPutOffForAZone = 2;
constexpr uint64_t kPassesForAVisit = 6;
constexpr uint64_t kZonesVisitedTogether = 16;
constexpr size_t kEntriesInAStep = 1024;
constexpr size_t kUntidyObjectsInAStep = 16;
// A snapshot may have been trimmed by then.
constexpr std::chrono::minutes kRetryWaitingAfter{10};

}  // namespace

Cleaner::Cleaner(const MoveBatch::Parts& parts, const ZoneAllocator& allocator,
                 const ReadAhead& ahead, Clock::Duration batch_time)
    : parts_(parts),
      drafts_(parts.moves.plans.drafts),
      strays_(parts.moves.strays),
      allocator_(allocator),
      ahead_(ahead),
      sizer_(batch_time) {}

double Cleaner::zones_in_use() const {
  return static_cast<double>(allocator_.zones() - allocator_.empty_zones() + 1);
}

void Cleaner::charge(size_t pieces) {
  const double load = static_cast<double>(strays_.pieces()) / zones_in_use() / kUsualPieces;
  owed_pieces_ += static_cast<double>(pieces) * std::clamp(4 * load - 3, 0.0, kMostOwedForAPiece);
}

bool Cleaner::is_overdue() const {
  return owed_pieces_ > std::min(kMostPiecesPutOff, kMostPutOffForAZone * zones_in_use());
}

bool Cleaner::step(Pace pace) {
  strays_.count();
  const bool listed = list_untidy_objects();
  const bool has_work = !cursor_.empty() || start_pass();
  // Those that wait repay no debt.
  if (pace == Pace::hurried) retries_waiting_ = false;
  if ((has_work && clean_next_regions(pace)) || listed) return true;
  owed_pieces_ = 0;
  return false;
}

// Clients' writes only mark their objects.
bool Cleaner::list_untidy_objects() {
  const std::string prefix = keys::prefix(keys::kUntidyObject);
  std::vector<std::string> owners;
  drafts_.database.scan(prefix, kv::after_prefix(prefix), kUntidyObjectsInAStep,
                        [&](auto key, auto) { owners.emplace_back(key.substr(prefix.size())); });
  for (const std::string& owner : owners) list_regions_of(owner);
  // Their old blocks may be the very places that the strays need.
  if (!owners.empty()) parts_.moves.log.settle();
  return !owners.empty();
}

void Cleaner::list_regions_of(const std::string& owner) {
  const auto lock = parts_.moves.object_locks.own(owner);
  Draft draft(drafts_, 0);
  StrayList::Edit list(strays_, draft.changes());
  ObjectSlot slot(draft, owner, keys::parse_object(owner).pool, 0);
  if (slot.object) {
    Onode& onode = slot.object->onode;
    onode.untidy = false;
    for (uint32_t index = 0; index * kRegionBytes < onode.size; ++index) {
      BlockMap map(drafts_.maps, onode);
      const RegionLayout layout(map, onode, index);
      if (!parts_.moves.plans.placer.needs_cleaning(layout)) continue;
      const keys::Part region{onode.inode, index};
      list.put(StrayList::key_of(region, layout), {region, owner, layout.pieces()});
      onode.listed = true;
    }
  }
  slot.finish();
  draft.changes().erase(keys::untidy(owner));
  parts_.moves.log.commit(draft);
  list.committed();
}

RegionMove::Goal Cleaner::goal_for(const std::string& key, Pace pace) const {
  const uint64_t group = StrayList::home_in(key).value / kZoneBlocks / kZonesVisitedTogether;
  const bool visits = pace == Pace::leisurely || (group + passes_) % kPassesForAVisit == 0;
  return visits ? RegionMove::Goal::clean : RegionMove::Goal::regroup;
}

// False if all entries wait, and have been tried lately.
bool Cleaner::start_pass() {
  retries_waiting_ = !last_retry_ || parts_.clock.now() - *last_retry_ >= kRetryWaitingAfter;
  if (!retries_waiting_ && strays_.pieces() == 0) return false;
  ++passes_;
  pass_has_worked_ = false;
  return true;
}

// False at the end of a pass that has found nothing to do.
bool Cleaner::clean_next_regions(Pace pace) {
  const Clock::Duration started = parts_.clock.now();
  std::optional<MoveBatch> batch;
  const bool at_the_end = take_entries(pace, batch);
  if (at_the_end) {
    cursor_.clear();
    if (retries_waiting_) last_retry_ = started;
  }
  if (!batch) return !at_the_end || pass_has_worked_;

  pass_has_worked_ = true;
  const uint64_t pieces = strays_.pieces();
  batch->carry_out(ahead_, IfUnreadable::keep);
  const auto done = static_cast<double>(std::max<uint64_t>(minus(pieces, strays_.pieces()), 1));
  owed_pieces_ = std::max(owed_pieces_ - done, -done);
  sizer_.note(std::ranges::count_if(batch->moves(), &RegionMove::has_blocks),
              parts_.clock.now() - started);
  return true;
}

// Makes a batch only if an entry is due. Returns whether it has come to the end of the list.
bool Cleaner::take_entries(Pace pace, std::optional<MoveBatch>& batch) {
  const size_t regions = sizer_.regions();
  for (size_t seen = 0; seen < kEntriesInAStep; seen += regions) {
    std::vector<StrayList::Found> found = strays_.after(cursor_, regions);
    for (auto& [key, entry] : found) {
      if (batch && !batch->has_room()) return false;
      cursor_ = key;
      if (!entry) {
        forget(key);
      } else if ((entry->pieces > 0 || retries_waiting_) &&
                 parts_.put_off.is_due(entry->region, parts_.clock.now())) {
        if (!batch) batch.emplace(parts_, regions);
        batch->add({entry->region, std::move(entry->owner), goal_for(key, pace), key});
      }
    }
    if (found.size() < regions) return true;
  }
  return false;
}

void Cleaner::forget(const std::string& key) {
  Draft draft(drafts_, 0);
  draft.changes().erase(key);
  parts_.moves.log.commit(draft);
}

}  // namespace tandem

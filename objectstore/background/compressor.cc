#include "objectstore/background/compressor.h"

#include "kv/key_codec.h"
#include "objectstore/object/region.h"

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kCompressorTick{200};
constexpr std::chrono::seconds kIdleAfter{5};
// What a pass has left, as for a snapshot, is not worth a look sooner.
constexpr std::chrono::seconds kLeastRestAfterAPass{5};
constexpr int kRestsForAPass = 100;
// A store that is in use compresses for a twentieth of the time, and for half if it is nearly full.
constexpr int kBusyRestsForABatch = 19;
constexpr uint64_t kNearlyFullAt = 8;
constexpr size_t kObjectsInAStep = 64;

}  // namespace

Compressor::Compressor(const CompressionBatch::Parts& parts, const LiveOptions& options,
                       MakeBatch make_batch, Upkeep* host)
    : parts_(parts),
      options_(options),
      clock_(*options.clock),
      make_batch_(std::move(make_batch)),
      host_(host) {}

void Compressor::start() {
  worker_.start("tandem-compress", kCompressorTick,
                parts_.health.unattended([this] { return step_if_due(); }));
}

void Compressor::note_use() {
  if (parts_.drafts.policies.any_compresses()) last_use_ = clock_.now().count();
}

bool Compressor::step_if_due() {
  const Clock::Duration started = clock_.now();
  if (started < next_step_) return false;
  const bool goes_on = step();
  const Clock::Duration now = clock_.now();
  pass_time_ += now - started;
  const bool idle = now - Clock::Duration(last_use_) >= kIdleAfter || options_.in_replay_window();
  const bool nearly_full = parts_.space.spare_blocks() <
                           static_cast<int64_t>(parts_.drafts.volume.blocks() / kNearlyFullAt);
  const int rests = idle ? 0 : nearly_full ? 1 : kBusyRestsForABatch;
  next_step_ = now + rests * (now - started);
  if (!goes_on) {
    next_step_ += std::clamp<Clock::Duration>(kRestsForAPass * std::exchange(pass_time_, {}),
                                              kLeastRestAfterAPass, std::chrono::minutes(10));
  }
  if (!goes_on || next_step_ - now >= kCompressorTick) return false;
  clock_.sleep(next_step_ - now);
  return true;
}

bool Compressor::step() {
  bool goes_on = true;
  {
    const Pause lock = host_ ? host_->pause() : Pause(mutex_);
    std::vector<std::string> finished;
    bool at_the_end = false;
    std::unique_ptr<CompressionBatch> batch = make_batch_();
    while (batch->has_room() && finished.size() < kObjectsInAStep) {
      const std::optional<std::string> owner = marked_from(cursor_.owner);
      at_the_end = !owner;
      if (at_the_end) break;
      if (*owner != cursor_.owner) cursor_ = {*owner};
      if (!add_regions(*batch)) break;
      finished.push_back(*owner);
      cursor_ = {*owner + '\0'};
    }
    const bool batch_takes_parts = !batch->takes_whole_regions();
    const bool worked = batch->carry_out() > 0;
    batch.reset();
    for (const std::string& owner : finished) unmark_if_done(owner);
    pass_has_worked_ |= worked;
    // A region that clients keep changing must not hold up the others.
    const bool again = worked && batch_takes_parts && cursor_.region > 0 &&
                       cursor_.repeats < kRegionBytes / EpochCompressionBatch::kMaxBytes;
    cursor_.region -= again ? 1 : 0;
    cursor_.repeats = again ? cursor_.repeats + 1 : 0;
    if (at_the_end) {
      cursor_ = {};
      goes_on = std::exchange(pass_has_worked_, false);
    }
    if (!worked) return goes_on;
  }
  // This keeps the log's backlog short, and lets the blocks come back that were borrowed.
  parts_.log.settle();
  parts_.log.checkpoint_if_due();
  return goes_on;
}

std::optional<std::string> Compressor::marked_from(const std::string& owner) const {
  std::optional<std::string> found;
  parts_.drafts.database.scan(keys::untried(owner), kv::after_prefix(keys::untried("")), 1,
                              [&](auto key, auto /*value*/) { found = key.substr(1); });
  return found;
}

// Returns whether the batch has had room for all that is left of the cursor's object.
bool Compressor::add_regions(CompressionBatch& batch) {
  const std::optional<Onode> onode = Onode::load(parts_.drafts.database, cursor_.owner);
  // Ceph tells the store of a pool when it loads a PG.
  const int64_t pool = keys::owning_pool(keys::parse_object(cursor_.owner).pool);
  if (!onode || !parts_.drafts.policies.knows(pool)) return true;
  for (; cursor_.region * kRegionBytes < onode->size && batch.has_room(); ++cursor_.region) {
    batch.add(cursor_.owner, {onode->inode, cursor_.region}, RegionCompression::Scope::untried);
  }
  return cursor_.region * kRegionBytes >= onode->size &&
         (batch.has_room() || batch.takes_whole_regions());
}

void Compressor::unmark_if_done(const std::string& owner) {
  const auto lock = parts_.object_locks.own(owner);
  Draft draft(parts_.drafts, 0);
  ObjectSlot slot(draft, owner, keys::parse_object(owner).pool, 0);
  if (slot.object) {
    const auto sections = slot.object->data.map().within({0, slot.object->onode.size});
    if (std::ranges::any_of(sections, [](auto& one) { return one.second.section.untried != 0; })) {
      return;
    }
    slot.object->onode.untried = false;
  }
  slot.finish();
  draft.changes().erase(keys::untried(owner));
  parts_.log.commit_if_room(draft);
}

}  // namespace tandem

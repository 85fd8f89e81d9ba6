#include "objectstore/background/band_cleaner.h"

#include "objectstore/background/band_contents.h"
#include "objectstore/base/read_retries.h"

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kBandCleanerTick{200};
// Each more that is kept empty makes the others fuller, and so dearer to clean.
constexpr uint64_t kBandsKeptReady = BandMap::kKeptForCleaning + 2;
// A bad sector is slow to read, and a repair by Ceph may have freed it by then.
constexpr std::chrono::minutes kRestAfterAFailure{10};

}  // namespace

BandCleaner::BandCleaner(const Parts& parts)
    : parts_(parts),
      map_(parts.bands.map),
      writer_(parts.bands),
      moves_{parts.drafts, writer_,      parts.home_locks, parts.object_locks,
             parts.log,    parts.health, has_lost_blocks_} {}

void BandCleaner::start() {
  worker_.start("tandem-bands", kBandCleanerTick,
                parts_.health.unattended([this] { return step(); }));
}

bool BandCleaner::make_ready(uint64_t blocks) {
  return clean_until([&] { return map_.writable_blocks(BandMap::Stream::clients) >= blocks; });
}

void BandCleaner::make_room_for_replay() {
  if (clean_until([this] { return map_.set_band_aside_for_replay(); })) return;
  if (map_.writable_blocks(BandMap::Stream::replay) >= kSectionBlocks) return;
  throw Error(EIO, "no band of {} can be emptied, so its metadata is damaged. Run a repair",
              parts_.drafts.volume.name());
}

bool BandCleaner::step() {
  if (map_.empty_bands() >= kBandsKeptReady) return false;
  const std::lock_guard unpaused(step_mutex_);
  const std::lock_guard lock(mutex_);
  const std::optional<uint64_t> band = map_.emptiest(resting_bands());
  // One that is nearly full can wait until somebody needs its few blocks.
  return band && map_.used_blocks(*band) <= map_.band_blocks / 32 * 31 &&
         clean(*band, IfUnreadable::keep);
}

bool BandCleaner::clean_until(const std::function<bool()>& done) {
  using enum IfUnreadable;
  if (done()) return true;
  const std::lock_guard lock(mutex_);
  parts_.log.settle();
  const auto try_all = [&](std::set<uint64_t> except, IfUnreadable unreadable) {
    while (!done()) {
      const std::optional<uint64_t> band = map_.emptiest(except);
      if (!band) break;
      if (!clean(*band, unreadable)) except.insert(*band);
    }
  };
  try_all(resting_bands(), keep);
  // A band that others were changing may be emptied at a second try.
  for (int round = 0; round < 2; ++round) try_all({}, keep);

  // Only a band with a read error is left. That may pass.
  const auto is_unreadable = [](const auto& one) { return one.second.unreadable; };
  for (ReadRetries retries;
       !done() && !retries.exhausted() && std::ranges::any_of(failures_, is_unreadable);) {
    retries.failed(parts_.clock.now());
    ++parts_.drafts.counters.read_retries;
    if (!retries.exhausted()) parts_.clock.sleep(retries.next_try() - parts_.clock.now());
    parts_.health.throw_if_failed();
    try_all({}, retries.exhausted() ? give_up : keep);
  }
  return done();
}

std::set<uint64_t> BandCleaner::resting_bands() {
  std::erase_if(failures_, [&](const auto& one) { return map_.used_blocks(one.first) == 0; });
  std::set<uint64_t> bands;
  for (const auto& [band, failure] : failures_) {
    if (parts_.clock.now() < failure.time + kRestAfterAFailure) bands.insert(band);
  }
  return bands;
}

// Moves that a read error ends take room and make none, so enough must stay to finish one of them.
bool BandCleaner::has_room_for(uint64_t band) const {
  std::optional<uint64_t> least_left;
  for (const auto& [other, failure] : failures_) {
    if (!failure.unreadable) continue;
    const uint64_t left = other == band ? 0 : map_.used_blocks(other);
    least_left = std::min(least_left.value_or(left), left);
  }
  return map_.used_blocks(band) + least_left.value_or(0) <=
         map_.writable_blocks(BandMap::Stream::cleaning);
}

// Returns whether it is empty afterwards.
bool BandCleaner::clean(uint64_t band, IfUnreadable unreadable) {
  const BandMap::Hold hold(map_, band);
  if (!hold || !has_room_for(band)) return false;
  const uint64_t batch_bytes = parts_.budget.replay_bytes;
  BandContents contents(parts_.drafts.database, band, map_.extent_of(band), batch_bytes / 2);
  std::optional<std::string> read_error;
  while (!read_error) {
    const auto stretch = contents.next(batch_bytes / kBlockBytes);
    if (!stretch) break;
    read_error = BandMove(moves_, stretch->extent, stretch->sections).carry_out(unreadable);
    parts_.log.checkpoint_if_due();
  }
  parts_.log.settle();
  if (map_.used_blocks(band) == 0) {
    failures_.erase(band);
    ++parts_.drafts.counters.cleaned_bands;
    return true;
  }
  const Failure failure{parts_.clock.now(), read_error.has_value()};
  if (failures_.insert_or_assign(band, failure).second && read_error) {
    parts_.health.report(Severity::warning, "the cleaning of a band is put off: {}", *read_error);
  }
  return false;
}

size_t BandHomeWriter::write(std::span<const HomeWrite> writes) {
  std::vector<BandWriter::Piece> pieces;
  pieces.reserve(writes.size());
  for (const HomeWrite& write : writes) pieces.push_back({{write.address, 1}, write.memory});
  return writer_.write(std::move(pieces));
}

}  // namespace tandem

#include "objectstore/array/members.h"

#include <algorithm>

#include "kv/base/buffer.h"
#include "objectstore/device/io_batch.h"

namespace tandem {
namespace {

bool meet(const std::vector<uint64_t>& zones, Members::Zones range) {
  const auto found = std::ranges::lower_bound(zones, range.first);
  return found != zones.end() && *found < range.end();
}

}  // namespace

Members::Fence::Fence(Members& members, Zones zones) : members_(members) {
  std::unique_lock lock(members_.mutex_);
  entry_ = members_.fences_.insert(members_.fences_.end(), zones);
  members_.changed_.wait(lock, [&] {
    return std::ranges::none_of(members_.writes_,
                                [&](const auto& write) { return meet(write, zones); });
  });
}

Members::Fence::~Fence() {
  const std::lock_guard lock(members_.mutex_);
  members_.fences_.erase(entry_);
  members_.changed_.notify_all();
}

void Members::start() {
  const std::lock_guard lock(record_mutex_);
  // First, in case the labels on the devices do not say yet that the array is whole.
  if (roster_.whole()) roster_.store();
  roster_.whole() ? missed_.clear() : missed_.add({});
  missed_.heal();
  roster_.store();
  started_ = true;
}

void Members::write(ChunkIos& chunks) {
  TANDEM_ASSERT(started_);
  std::vector<uint64_t> zones;
  for (const ChunkIo& chunk : chunks) {
    if (!roster_.geometry.in_a_stripe(chunk.place)) continue;
    const uint64_t zone = roster_.geometry.zone_of(chunk.place);
    if (zones.empty() || zones.back() != zone) zones.push_back(zone);
  }
  std::ranges::sort(zones);

  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] {
    return std::ranges::none_of(fences_, [&](Zones fence) { return meet(zones, fence); });
  });
  const auto write = writes_.insert(writes_.end(), std::move(zones));
  lock.unlock();
  try {
    write_chunks(roster_, chunks);
  } catch (...) {
    end_write(write);
    throw;
  }
  end_write(write);
  record_losses();
}

void Members::probe() {
  const Roster::Snapshot view = roster_.view();
  const Buffer block(kBlockBytes);
  ec::Mask silent = 0;
  ec::for_each_bit(view->trusted, [&](uint32_t seat) {
    const auto fails = [&](uint64_t offset) {
      return try_read(*view->devices[seat], offset, block.span()) != 0;
    };
    if (std::ranges::all_of(kLabelPlace.offsets, fails)) silent |= ec::bit(seat);
  });
  if (silent == 0) return;
  roster_.drop(*view, silent, "cannot read " + roster_.describe(silent));
  record_losses();
}

void Members::end_write(Writes::iterator write) {
  const std::lock_guard lock(mutex_);
  recent_.insert(write->begin(), write->end());
  writes_.erase(write);
  if (writes_.empty() && roster_.whole()) recent_.clear();
  if (!fences_.empty()) changed_.notify_all();
}

void Members::record_losses() {
  if (roster_.whole() && roster_.stored()) return;
  const std::lock_guard recording(record_mutex_);
  std::unique_lock lock(mutex_);
  const std::set<uint64_t> zones = std::exchange(recent_, {});
  lock.unlock();
  if (!roster_.whole()) missed_.add(zones);
  roster_.store();
}

std::vector<Members::Zones> Members::missed_zones() {
  {
    const Fence all(*this, {0, roster_.geometry.zones()});
  }
  record_losses();
  const std::lock_guard lock(record_mutex_);
  return missed_.ranges();
}

ec::Mask Members::trust(const Roster::View& seen, ec::Mask seats) {
  const std::lock_guard lock(record_mutex_);
  missed_.heal();
  seats = roster_.trust(seen, seats);
  roster_.store();
  if (roster_.whole()) missed_.clear();
  roster_.store();
  return seats;
}

}  // namespace tandem

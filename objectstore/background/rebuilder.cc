#include "objectstore/background/rebuilder.h"

#include <future>

namespace tandem {
namespace {

// For all members together.
constexpr uint64_t kRebuildBatchBytes = 16 * kMiB;
constexpr uint64_t kRebuildStepBatches = 32;

uint64_t batch_zones(const ArrayGeometry& geometry) {
  const uint64_t zone_bytes = uint64_t{geometry.zone_stripes} * geometry.ssds() * kBlockBytes;
  return std::max<uint64_t>(1, std::min(kRebuildBatchBytes / zone_bytes, geometry.zones() / 16));
}

}  // namespace

void Rebuilder::start() {
  worker_.start("tandem-rebuild", std::chrono::seconds(1),
                parts_.health.unattended([this] { return step(); }));
}

void Rebuilder::plan(Roster::Snapshot view) {
  Array& array = parts_.array;
  seen_ = std::move(view);
  targets_ = seen_->attached & ~seen_->trusted;
  left_.clear();
  const std::vector<Members::Zones> missed = array.members.missed_zones();
  // A parity log needs only the parity commit.
  if ((targets_ & array.geometry.ssd_seats()) != 0) {
    uint64_t blank_from = array.geometry.zones();
    ec::for_each_bit(targets_ & array.geometry.ssd_seats(), [&](uint32_t seat) {
      blank_from = std::min(blank_from, array.roster.blank_from(seat));
    });
    for (const Members::Zones zones : missed) {
      if (zones.first >= blank_from) break;
      left_.push_back({zones.first, std::min(zones.end(), blank_from) - zones.first});
    }
    if (blank_from < array.geometry.zones()) {
      left_.push_back({blank_from, array.geometry.zones() - blank_from});
    }
  }
  planned_zones_ = zones_left();
  // One lane reads while another computes and a third writes.
  const size_t lanes = parts_.scheduling == Scheduling::threads ? 3 : 1;
  while (buffers_.size() < lanes) {
    buffers_.emplace_back(array.codec, batch_zones(array.geometry) * array.geometry.zone_stripes);
  }
  array.rebuild_percent = 0;
  parts_.health.report(Severity::info, "rebuilding {} of {} zones on {}", planned_zones_,
                       array.geometry.zones(), array.roster.describe(targets_));
}

uint64_t Rebuilder::zones_left() const {
  uint64_t count = 0;
  for (const Members::Zones zones : left_) count += zones.count;
  return count;
}

std::vector<Members::Zones> Rebuilder::take_batches() {
  const ArrayGeometry& geometry = parts_.array.geometry;
  const uint64_t zones = batch_zones(geometry);
  const uint64_t most = std::min(kRebuildStepBatches, divide_up(geometry.zones(), 8 * zones));
  std::vector<Members::Zones> batches;
  while (!left_.empty() && batches.size() < most) {
    Members::Zones& front = left_.front();
    const Members::Zones batch{front.first, std::min(front.count, zones)};
    batches.push_back(batch);
    front = {batch.end(), front.count - batch.count};
    if (front.count == 0) left_.pop_front();
  }
  return batches;
}

bool Rebuilder::step() {
  Array& array = parts_.array;
  const std::lock_guard lock(mutex_);
  const Roster::Snapshot view = array.roster.view();
  if (view->attached == view->trusted) {
    seen_.reset();
    buffers_.clear();
    array.rebuild_percent = 0;
    return false;
  }
  if (!seen_ || seen_->arrivals != view->arrivals) plan(view);
  if (left_.empty()) {
    finish();
    return true;
  }

  const std::vector<Members::Zones> batches = take_batches();
  std::atomic<size_t> next = 0;
  const auto lane = [&](StripeBuffer& buffer) {
    for (size_t i = next++; i < batches.size(); i = next++) copy(batches[i], buffer);
  };
  parts_.health.stop_on_error([&] {
    std::vector<std::future<void>> others;
    for (size_t i = 1; i < buffers_.size(); ++i) {
      others.push_back(std::async(std::launch::async, lane, std::ref(buffers_[i])));
    }
    lane(buffers_[0]);
    for (std::future<void>& other : others) other.get();
    // Each label takes a seek or two on a parity log.
    if (unsaved_stripes_ >= std::min(kGiB / kBlockBytes, array.geometry.stripes / 8)) {
      array.roster.note_copied(*seen_, targets_, batches.back().end());
      unsaved_stripes_ = 0;
    }
    array.members.record_losses();
  });
  array.rebuild_percent = 100 * (planned_zones_ - zones_left()) / planned_zones_;
  return true;
}

void Rebuilder::copy(Members::Zones zones, StripeBuffer& buffer) {
  Array& array = parts_.array;
  size_t unsolved = copy_what_can_be_computed(zones, buffer);
  const auto copy_again = [&] {
    array.members.probe();
    unsolved = copy_what_can_be_computed(zones, buffer);
    return unsolved == 0;
  };
  if (ReadRetries retries; unsolved == 0 || array.outlast_read_errors(retries, copy_again)) return;
  parts_.health.report(Severity::error,
                       "{} stripes from zone {} on have more damage than parity can repair",
                       unsolved, zones.first);
  array.beyond_repair += unsolved;
}

// Returns how many stripes could not. Writes to these zones wait meanwhile.
size_t Rebuilder::copy_what_can_be_computed(Members::Zones zones, StripeBuffer& buffer) {
  Array& array = parts_.array;
  const Members::Fence fence(array.members, zones);
  std::vector<uint64_t> stripes;
  for (uint64_t zone = zones.first; zone < zones.end(); ++zone) {
    array.allocator.stripes_in_use(zone, stripes);
  }
  buffer.clear();
  for (const uint64_t stripe : stripes) buffer.add_stripe(array.geometry, stripe);
  buffer.read(array.roster, *array.roster.view(), StripeBuffer::Read::enough);
  ChunkIos writes;
  size_t unsolved = 0;
  for (size_t i = 0; i < stripes.size(); ++i) {
    const ec::Mask wanted = buffer.on(i, targets_);
    if (buffer.solve(i, wanted)) {
      buffer.add_ios(i, wanted, writes);
    } else {
      ++unsolved;
    }
  }
  unsaved_stripes_ += stripes.size();
  write_chunks(array.roster, writes);
  array.counters.rebuild_bytes += writes.size() * kBlockBytes;
  return unsolved;
}

void Rebuilder::finish() {
  Array& array = parts_.array;
  parts_.log.checkpoint();
  const std::lock_guard lock(array.commit_mutex);
  ec::Mask trusted = 0;
  parts_.health.stop_on_error([&] {
    parts_.storage.heal_root();
    trusted = array.members.trust(*seen_, targets_);
  });
  seen_.reset();
  if (trusted == 0) return;
  parts_.health.report(Severity::info, "rebuilt {}", array.roster.describe(trusted));
}

}  // namespace tandem

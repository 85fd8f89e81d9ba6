#include "qa/sim/injector.h"

#include <algorithm>
#include <array>

#include "kv/base/units.h"

namespace tandem::sim {
namespace {

constexpr size_t kPlacesKept = 64;
constexpr std::chrono::nanoseconds kTimeToWriteAByte{4};
constexpr std::array kKindNames{"read", "write", "write through", "flush"};
constexpr std::array kFaultNames{"", ": POWER CUT", ": KILL", ": ERROR", ": MISDIRECTED"};

}  // namespace

Injector::Injector(std::shared_ptr<Machine> machine, uint64_t seed, const Report& report)
    : machine_(std::move(machine)), random_(seed), report_(report) {
  machine_->set_hook([this](const IoRequest& request) {
    const Fault fault = decide(request);
    if (report_.tracing) {
      report_.trace("      {}: {} {}+{}{}", request.device->name(),
                    kKindNames[static_cast<size_t>(request.kind)], request.offset,
                    request.buffer.size(), kFaultNames[static_cast<size_t>(fault.kind)]);
    }
    return fault;
  });
}

void Injector::arm(Fault::Kind kind, Trigger trigger, uint64_t skip) {
  armed_ = kind;
  trigger_ = trigger;
  skip_ = skip;
}

void Injector::flip_bit() {
  const Place byte = any_byte();
  report_.trace("flip a bit of {} at {}", byte.device->name(), byte.offset);
  byte.device->flip_bit(byte.offset, random_.below(8));
}

void Injector::spoil_sector() {
  const Place byte = any_byte();
  report_.trace("spoil the sector of {} at {}", byte.device->name(), byte.offset);
  bad_sector_ = byte;
}

void Injector::fail_reads_until(Clock& clock, Clock::Duration end, uint64_t percent) {
  report_.trace("{}% of the reads fail for {} ms", percent,
                (end - clock.now()) / std::chrono::milliseconds(1));
  flaky_ = {&clock, end, percent, random_.next()};
}

bool Injector::is_flaky(const Place& place) const {
  constexpr uint64_t kStretchBytes = 16 * kKiB;
  if (!flaky_ || !reads_are_failing() || place.offset < kMiB) return false;
  for (uint64_t stretch = place.offset / kStretchBytes;
       stretch * kStretchBytes < place.offset + place.length; ++stretch) {
    if (Random(flaky_->seed + stretch).percent(flaky_->percent)) return true;
  }
  return false;
}

void Injector::set_dead(const Device& device, bool dead) {
  if (dead) {
    dead_.insert(&device);
  } else {
    dead_.erase(&device);
  }
}

Fault Injector::decide(const IoRequest& request) {
  if (dead_.contains(request.device)) return {Fault::Kind::error};
  const Place place{static_cast<SimDevice*>(request.device), request.offset, request.buffer.size()};
  const bool writing = request.kind == IoKind::write || request.kind == IoKind::write_through;
  if (request.kind != IoKind::flush) remember(place, writing);
  writes_seen_ += writing;
  if (writing && write_clock_) write_clock_->sleep(kTimeToWriteAByte * place.length);

  if (armed() && triggers(request.kind) && skip_-- == 0) {
    const Fault::Kind kind = std::exchange(armed_, Fault::Kind::none);
    return {kind, kind == Fault::Kind::misdirect ? wrong_offset(place) : 0};
  }
  if (request.kind == IoKind::read && is_flaky(place)) return {Fault::Kind::error};
  if (bad_sector_ && bad_sector_->device == place.device && place.offset <= bad_sector_->offset &&
      bad_sector_->offset < place.offset + place.length) {
    if (!writing) return {Fault::Kind::error};
    bad_sector_.reset();
  }
  return {};
}

bool Injector::triggers(IoKind kind) const {
  if (kind == IoKind::read) return trigger_ == Trigger::read;
  if (trigger_ == Trigger::write_or_flush) return true;
  return trigger_ == (kind == IoKind::flush ? Trigger::flush : Trigger::write);
}

// A newcomer replaces any one, so that a few old places stay.
void Injector::remember(const Place& place, bool written) {
  std::vector<Place>& places = written ? recent_writes_ : recent_reads_;
  (places.size() < kPlacesKept ? places.emplace_back() : random_.pick(places)) = place;
}

// Headers are at the start of what is written, and padding at the end.
Injector::Place Injector::any_byte() {
  Place place = random_.pick(random_.one_in(3) ? recent_reads_ : recent_writes_);
  place.offset += random_.below(random_.one_of<uint64_t>({64, 512, place.length, place.length}));
  place.length = 1;
  return place;
}

uint64_t Injector::wrong_offset(const Place& intended) {
  const uint64_t last = intended.device->size_bytes() - intended.length;
  uint64_t offset = intended.offset;
  while (offset == intended.offset) {
    offset = random_.one_of({random_.pick(recent_writes_).offset,
                             random_.pick(recent_reads_).offset, intended.offset + kBlockBytes,
                             minus(intended.offset, intended.length), random_.below(last)});
    offset = round_down(std::min(offset, last), intended.device->sector_bytes());
  }
  report_.trace("      the next write lands at {}", offset);
  return offset;
}

}  // namespace tandem::sim

#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "objectstore/clock.h"
#include "qa/sim/machine.h"
#include "qa/sim/report.h"

namespace tandem::sim {

// Picks the requests and the places that faults strike. It is the machine's hook while it lives.
class Injector {
 public:
  // The requests that a fault waits for.
  enum class Trigger { read, write, flush, write_or_flush };

  Injector(std::shared_ptr<Machine> machine, uint64_t seed, const Report& report);
  ~Injector() { machine_->set_hook({}); }
  Injector(const Injector&) = delete;
  Injector& operator=(const Injector&) = delete;

  // The fault strikes once, after `skip` such requests have passed.
  void arm(Fault::Kind kind, Trigger trigger, uint64_t skip);
  void disarm() { armed_ = Fault::Kind::none; }
  bool armed() const { return armed_ != Fault::Kind::none; }

  // Both aim at what was lately read or written, since most of a device is unused.
  void flip_bit();
  // Reads of the sector fail until it is written.
  void spoil_sector();

  // Until the clock reaches `end`, reads fail in that share of all stretches of 16 KiB. They go on
  // in the heads of the devices, or an array would take its members for dead.
  void fail_reads_until(Clock& clock, Clock::Duration end, uint64_t percent);
  bool reads_are_failing() const { return flaky_ && flaky_->clock->now() < flaky_->end; }

  // Writes move that clock on as a streaming disk would, until this is called with none.
  void time_writes(Clock* clock) { write_clock_ = clock; }

  // All requests for a dead device fail.
  void set_dead(const Device& device, bool dead);

  uint64_t writes_seen() const { return writes_seen_; }

 private:
  struct Place {
    SimDevice* device = nullptr;
    uint64_t offset = 0;
    uint64_t length = 0;
  };

  struct Flaky {
    Clock* clock;
    Clock::Duration end;
    uint64_t percent;
    uint64_t seed;
  };

  bool is_flaky(const Place& place) const;
  Fault decide(const IoRequest& request);
  bool triggers(IoKind kind) const;
  void remember(const Place& place, bool written);
  Place any_byte();
  uint64_t wrong_offset(const Place& intended);

  std::shared_ptr<Machine> machine_;
  Random random_;
  const Report& report_;
  Fault::Kind armed_ = Fault::Kind::none;
  Trigger trigger_ = Trigger::write;
  uint64_t skip_ = 0;
  uint64_t writes_seen_ = 0;
  std::vector<Place> recent_reads_;
  std::vector<Place> recent_writes_;
  std::optional<Place> bad_sector_;
  std::optional<Flaky> flaky_;
  Clock* write_clock_ = nullptr;
  std::set<const Device*> dead_;
};

}  // namespace tandem::sim

#include "objectstore/background/pacer.h"

#include <algorithm>

namespace tandem {
namespace {

using namespace std::chrono_literals;

// Each checkpoint walks through the map of runs while commits wait.
constexpr uint64_t kMaxLogMapBytes = 8 * kMiB;
constexpr Clock::Duration kMaxDelay = 250ms;
// An overflow to the HDD slows replay as well as writers. Waiting this long for each block is
// better.
constexpr Clock::Duration kMaxDelayToAvoidOverflow = 2ms;
// Time that a writer has left unused may be caught up on this far, and a shorter debt waits.
constexpr Clock::Duration kCredit = 20ms;
constexpr Clock::Duration kMinSleep = 500us;

}  // namespace

// A sweep costs about the same however much it moves. Where commits share the disk with it, it
// starts later, and they slow down enough by themselves for the rest of the room to last.
double Pacer::replay_fill() const {
  if (bare_) return 0.85;
  return parts_.flood.is_on() ? 0.8 : 0.5;
}

uint64_t Pacer::index_bound() const {
  // With this much to spare, replay runs on any HDD.
  const uint64_t eased = parts_.journal.memory_bytes() / 5 * 6;
  const uint64_t last = index_bound_;
  const uint64_t bound = std::max(parts_.budget.journal_index_bytes.load(), std::min(last, eased));
  if (bound != last) index_bound_ = bound;
  return bound;
}

Pacer::Fill Pacer::fill() const {
  const auto share = [](uint64_t part, uint64_t whole) {
    return std::min(1.0, static_cast<double>(part) / static_cast<double>(whole));
  };
  const double memory = std::max(share(parts_.journal.memory_bytes(), index_bound()),
                                 share(parts_.logs.memory_bytes(), kMaxLogMapBytes));
  const uint64_t bytes = journal_bytes();
  return {std::max(memory, share(bytes, parts_.logs.layout.preferred_capacity())),
          std::max(memory, share(bytes, parts_.logs.layout.fast_capacity())),
          std::max(memory, share(bytes, parts_.logs.layout.capacity()))};
}

Clock::Duration Pacer::delay_at(double fill, uint64_t bytes) const {
  const double start = replay_fill();
  if (fill <= start) return {};
  const double fade = std::min(1.0, 2 * (fill - start) / (1 - start));
  // In bytes of log, also where it is the index that is filling up.
  const double room = std::max(1 - fill, 0.01) / fill * static_cast<double>(journal_bytes() + 1);
  const double nanoseconds =
      fade * static_cast<double>(bytes) * 2 * static_cast<double>(sweep_nanoseconds_) / room;
  return Clock::Duration(static_cast<int64_t>(std::min<double>(nanoseconds, kMaxDelay.count())));
}

void Pacer::pace(const Fill& fill, uint64_t bytes, const OnWait& on_wait) {
  const Clock::Duration bound = kMaxDelayToAvoidOverflow * divide_up(bytes, kBlockBytes);
  const Clock::Duration delay =
      std::max(delay_at(fill.all, bytes), std::min(delay_at(fill.fast, bytes), bound));
  if (delay == Clock::Duration::zero()) return;
  delay_nanoseconds_ += delay.count();

  Clock& clock = parts_.clock;
  const Clock::Duration now = clock.now();
  std::unique_lock lock(mutex_);
  next_due_ = std::max(next_due_, now - kCredit) + delay;
  const Clock::Duration wait = next_due_ - now;
  lock.unlock();
  if (wait < kMinSleep) return;
  announce_wait(on_wait);
  clock.sleep(wait);
  parts_.counters.throttle_nanoseconds += wait.count();
}

}  // namespace tandem

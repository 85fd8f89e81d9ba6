#pragma once

#include <atomic>

#include "objectstore/options.h"

namespace tandem {

// The options as a running store reads them. Each may change at any moment, by itself.
struct LiveOptions {
  explicit LiveOptions(const Options& options)
      : listener(options.listener), clock(options.clock), scheduling(options.scheduling) {
    update(options);
  }

  void update(const Options& options) {
    memory_bytes = options.memory_bytes;
    epochs_in_flight = options.epochs_in_flight;
    replay_after_idle = options.replay_after_idle;
    const DailyWindow window = options.replay_window.value_or(DailyWindow{});
    window_ = {static_cast<int32_t>(window.start.count()),
               static_cast<int32_t>(window.end.count())};
    journal_full_time = options.journal_full_time;
    discard_rate = options.discard_rate;
    parity_commit_blocks = options.parity_commit_blocks;
    early_ack = options.early_ack;
    early_ack_bytes = options.early_ack_bytes;
    early_ack_time = options.early_ack_time;
  }

  bool in_replay_window() const {
    using std::chrono::minutes;
    const Window window = window_;
    return window.start != window.end &&
           DailyWindow{minutes(window.start), minutes(window.end)}.contains(clock->time_of_day());
  }

  Listener* const listener;
  const std::shared_ptr<Clock> clock;
  const Scheduling scheduling;

  std::atomic<uint64_t> memory_bytes;
  std::atomic<uint32_t> epochs_in_flight;
  std::atomic<Clock::Duration> replay_after_idle;
  std::atomic<Clock::Duration> journal_full_time;
  std::atomic<uint64_t> discard_rate;
  std::atomic<uint64_t> parity_commit_blocks;
  std::atomic<bool> early_ack;
  std::atomic<uint64_t> early_ack_bytes;
  std::atomic<Clock::Duration> early_ack_time;

 private:
  struct alignas(8) Window {
    int32_t start;
    int32_t end;
  };

  std::atomic<Window> window_;
};

}  // namespace tandem

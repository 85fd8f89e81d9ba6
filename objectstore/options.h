#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "kv/base/error.h"
#include "kv/base/logger.h"
#include "kv/base/units.h"
#include "objectstore/clock.h"

namespace tandem {

// Whatever the caller wants back when its transaction is durable.
class Completion {
 public:
  virtual ~Completion() = default;
};

// Called on the store's own threads and, with early acknowledgement, on a writer's. It must not
// block or call back into the store.
class Listener {
 public:
  virtual ~Listener() = default;
  // Completions, in the order of submission. Calls never overlap.
  virtual void committed(std::span<std::unique_ptr<Completion>> completions) = 0;
  // A write or flush failed, or metadata is damaged. Nothing commits afterwards. Called once.
  virtual void failed(const Error& error) = 0;
};

enum class Scheduling {
  threads,
  // No threads at all: work happens in Store::step, or inline where a call would have to wait.
  // The same calls then give the same I/O, which is what a simulation needs.
  manual,
};

// A part of each day, in local time. It may span midnight.
struct DailyWindow {
  std::chrono::minutes start;
  std::chrono::minutes end;

  bool contains(std::chrono::minutes time) const {
    return start <= end ? start <= time && time < end : start <= time || time < end;
  }
};

enum class CacheMode { writeback, writethrough, passthrough };

struct Options {
  Listener* listener = nullptr;  // Optional; must outlive the store.
  Logger logger;                 // Optional.
  std::shared_ptr<Clock> clock = std::make_shared<SteadyClock>();
  Scheduling scheduling = Scheduling::threads;
  bool read_only = false;  // Recovers in memory and writes nothing.

  // Shared out among all caches, buffers and indexes.
  uint64_t memory_bytes = 512 * kMiB;
  uint32_t epochs_in_flight = 2;
  // The journal is replayed although it has room: after this long without use, and in this window.
  Clock::Duration replay_after_idle = std::chrono::seconds(5);
  std::optional<DailyWindow> replay_window;
  // A journal that stays full for this long is an alert.
  Clock::Duration journal_full_time = std::chrono::minutes(5);
  uint64_t discard_rate = 0;     // For class ssd: bytes of freed space in a second, or none.
  double bit_tree_share = 0.01;  // Its writes for each epoch.
  // For an array: a parity commit starts when this many blocks are in log stripes.
  uint64_t parity_commit_blocks = 131072;
  // For an SSD cache. The share is of its bit-tree's writes for each block written; without one,
  // all cached blocks count as dirty after a crash.
  CacheMode cache_mode = CacheMode::writeback;
  std::optional<double> cache_tree_share = 0.01;

  // For class hdd: a backup's data writes complete before they are durable, within these bounds.
  bool early_ack = false;
  uint64_t early_ack_bytes = 8 * kMiB;
  Clock::Duration early_ack_time = std::chrono::milliseconds(500);
};

}  // namespace tandem

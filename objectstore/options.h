#pragma once

#include <cstdint>
#include <memory>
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

// Called on the store's own threads. It must not block or call back into the store.
class Listener {
 public:
  virtual ~Listener() = default;
  // One epoch's completions, in the order of submission. Calls never overlap.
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

struct Options {
  Listener* listener = nullptr;  // Optional; must outlive the store.
  Logger logger;                 // Optional.
  std::shared_ptr<Clock> clock = std::make_shared<SteadyClock>();
  Scheduling scheduling = Scheduling::threads;
  bool read_only = false;  // Recovers in memory and writes nothing.

  // Shared out among all caches, buffers and indexes.
  uint64_t memory_bytes = 512 * kMiB;
  uint32_t epochs_in_flight = 2;
  // With no transaction for this long, the journal is replayed although it has room.
  Clock::Duration replay_after_idle = std::chrono::seconds(5);
};

}  // namespace tandem

#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "objectstore/addresses.h"
#include "objectstore/base/counters.h"
#include "objectstore/base/health.h"
#include "objectstore/base/live_options.h"

namespace tandem {

// Hands completions to the listener, in the order of their commits. Thread-safe.
//
// One goes when its epoch is durable. An *early* one goes as soon as all before it have gone,
// unless those that went early and are not yet durable have reached their bound in bytes or in age.
class Acknowledger {
 public:
  Acknowledger(const LiveOptions& options, Counters& counters, const Health& health)
      : options_(options), counters_(counters), health_(health) {}

  // `early_bytes` is the size of an early commit.
  void add(Sequence sequence, std::unique_ptr<Completion> completion,
           std::optional<uint64_t> early_bytes);
  // These return when the listener has all that may go.
  void durable(Sequence sequence);
  void deliver() { durable(0); }

 private:
  struct Waiting {
    Sequence sequence;
    std::unique_ptr<Completion> completion;
    std::optional<uint64_t> early_bytes;
  };
  struct AtRisk {
    Sequence sequence;
    uint64_t bytes;
    Clock::Duration since;
  };

  bool take_risk(const Waiting& waiting);

  const LiveOptions& options_;
  Counters& counters_;
  const Health& health_;

  std::mutex delivery_mutex_;  // Held while the listener is called. Guards the next four.
  Sequence durable_ = 0;
  std::deque<AtRisk> at_risk_;
  uint64_t at_risk_bytes_ = 0;
  std::vector<std::unique_ptr<Completion>> batch_;
  std::mutex mutex_;
  std::deque<Waiting> waiting_;  // Guarded by mutex_.
};

}  // namespace tandem

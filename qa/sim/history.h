#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "objectstore/options.h"
#include "qa/model/model.h"

namespace tandem::sim {

// The states that a crash may leave the store in. Transactions have rising serial numbers, and
// each that changes anything also writes its number to the store.
class History final : public Listener {
 public:
  History() { states_[0] = {}; }

  const model::Model& latest() const { return states_.rbegin()->second.model; }
  uint64_t latest_serial() const { return states_.rbegin()->first; }
  uint64_t acknowledged() const { return acknowledged_; }
  // The last that was acknowledged although it may not be durable.
  uint64_t promised() const { return promised_; }
  bool all_acknowledged() const { return waiting_.empty(); }
  const std::optional<std::string>& failure() const { return failure_; }

  // Before Store::submit, and after it if it threw. `after` is empty if nothing will change.
  std::unique_ptr<Completion> submitting(uint64_t serial, std::optional<model::Model> after,
                                         bool may_be_early);
  void refused(uint64_t serial);

  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;
  // Throws if the store has misused its listener.
  void verify() const;

  // Store::sync has returned.
  void synced() { acknowledged_ = promised_; }
  void unmounted() { witnessed_ = acknowledged_ = promised_; }
  // A new process has the store, and owes the old one's callers nothing more.
  void restarted();
  // Recovery came up with this transaction as its last. Throws if that loses what it must not.
  // From here on that state counts as acknowledged, since Ceph will act on it.
  void recovered(uint64_t serial, bool tail_may_be_damaged);

 private:
  struct State {
    model::Model model;
    uint64_t acknowledged_before = 0;  // When it was submitted.
  };

  std::map<uint64_t, State> states_;  // By serial, from `witnessed_` on.
  std::deque<uint64_t> waiting_;      // For their completions.
  uint64_t acknowledged_ = 0;         // As durable.
  uint64_t promised_ = 0;
  // The last one that a later epoch or an unmount shows to have committed. Damage after it looks
  // just like a write that the crash tore.
  uint64_t witnessed_ = 0;
  std::optional<std::string> failure_;
  std::string misuse_;
};

}  // namespace tandem::sim

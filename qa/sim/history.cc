#include "qa/sim/history.h"

#include <algorithm>

#include "qa/model/compare.h"

namespace tandem::sim {
namespace {

struct Numbered final : Completion {
  Numbered(uint64_t value, bool early) : serial(value), may_be_early(early) {}
  uint64_t serial;
  bool may_be_early;
};

}  // namespace

std::unique_ptr<Completion> History::submitting(uint64_t serial, std::optional<model::Model> after,
                                                bool may_be_early) {
  states_.erase(states_.begin(), states_.find(witnessed_));
  if (after) states_[serial] = {std::move(*after), acknowledged_};
  waiting_.push_back(serial);
  return std::make_unique<Numbered>(serial, may_be_early);
}

void History::refused(uint64_t serial) {
  if (std::erase(waiting_, serial) == 0) {
    throw model::Mismatch("transaction {} was both acknowledged and refused", serial);
  }
  states_.erase(serial);
}

// A listener must not throw, so complaints wait for verify().
void History::committed(std::span<std::unique_ptr<Completion>> completions) {
  for (const auto& completion : completions) {
    const uint64_t serial = static_cast<Numbered&>(*completion).serial;
    if (failure_ || waiting_.empty() || waiting_.front() != serial) {
      misuse_ = fmt::format("transaction {} was acknowledged {}", serial,
                            failure_ ? "after the store had failed" : "out of turn");
      return;
    }
    waiting_.pop_front();
    if (const auto state = states_.find(serial); state != states_.end()) {
      promised_ = serial;
      if (static_cast<Numbered&>(*completion).may_be_early) continue;
      acknowledged_ = serial;
      witnessed_ = std::max(witnessed_, state->second.acknowledged_before);
    }
  }
}

void History::failed(const Error& error) {
  if (failure_) misuse_ = fmt::format("a second failure was reported: {}", error.what());
  failure_ = error.what();
}

void History::verify() const {
  if (!misuse_.empty()) throw model::Mismatch("{}", misuse_);
}

void History::restarted() {
  verify();
  waiting_.clear();
  failure_.reset();
}

void History::recovered(uint64_t serial, bool tail_may_be_damaged) {
  const uint64_t least = tail_may_be_damaged ? witnessed_ : acknowledged_;
  if (serial < least) {
    throw model::Mismatch("transaction {} was acknowledged, but recovery ends at {}", least,
                          serial);
  }
  if (!states_.contains(serial)) {
    throw model::Mismatch("recovery ends at transaction {}, which was refused or lost before",
                          serial);
  }
  states_.erase(states_.upper_bound(serial), states_.end());
  acknowledged_ = promised_ = serial;
}

}  // namespace tandem::sim

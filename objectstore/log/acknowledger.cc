#include "objectstore/log/acknowledger.h"

#include <algorithm>

namespace tandem {

void Acknowledger::add(Sequence sequence, std::unique_ptr<Completion> completion,
                       std::optional<uint64_t> early_bytes) {
  const std::lock_guard lock(mutex_);
  waiting_.push_back({sequence, std::move(completion), early_bytes});
}

void Acknowledger::durable(Sequence sequence) {
  const std::lock_guard delivering(delivery_mutex_);
  durable_ = std::max(durable_, sequence);
  for (; !at_risk_.empty() && at_risk_.front().sequence <= durable_; at_risk_.pop_front()) {
    at_risk_bytes_ -= at_risk_.front().bytes;
  }
  std::unique_lock lock(mutex_);
  while (!waiting_.empty() &&
         (waiting_.front().sequence <= durable_ || take_risk(waiting_.front()))) {
    batch_.push_back(std::move(waiting_.front().completion));
    waiting_.pop_front();
  }
  lock.unlock();
  if (options_.listener && !batch_.empty()) options_.listener->committed(batch_);
  batch_.clear();
}

bool Acknowledger::take_risk(const Waiting& waiting) {
  if (!waiting.early_bytes || health_.failed()) return false;
  const Clock::Duration now = options_.clock->now();
  if (at_risk_bytes_ + *waiting.early_bytes > options_.early_ack_bytes ||
      (!at_risk_.empty() && now - at_risk_.front().since >= options_.early_ack_time.load())) {
    return false;
  }
  at_risk_.push_back({waiting.sequence, *waiting.early_bytes, now});
  at_risk_bytes_ += *waiting.early_bytes;
  ++counters_.early_acks;
  return true;
}

}  // namespace tandem

#include "objectstore/background/put_off_regions.h"

namespace tandem {

ReadRetries PutOffRegions::failed(keys::Part region, Clock::Duration now) {
  const std::lock_guard lock(mutex_);
  ReadRetries& retries = regions_[region];
  retries.failed(now);
  return retries;
}

void PutOffRegions::forget(keys::Part region) {
  const std::lock_guard lock(mutex_);
  regions_.erase(region);
}

bool PutOffRegions::is_due(keys::Part region, Clock::Duration now) const {
  const std::lock_guard lock(mutex_);
  const auto found = regions_.find(region);
  return found == regions_.end() || found->second.next_try() <= now;
}

bool PutOffRegions::may_pass(keys::Part region) const {
  const std::lock_guard lock(mutex_);
  const auto found = regions_.find(region);
  return found != regions_.end() && !found->second.exhausted();
}

bool PutOffRegions::empty() {
  const std::lock_guard lock(mutex_);
  drop_those_gone();
  return regions_.empty();
}

std::vector<keys::Part> PutOffRegions::lasting() {
  const std::lock_guard lock(mutex_);
  drop_those_gone();
  std::vector<keys::Part> found;
  for (const auto& [region, retries] : regions_) {
    if (retries.exhausted()) found.push_back(region);
  }
  return found;
}

void PutOffRegions::drop_those_gone() {
  std::erase_if(regions_, [&](const auto& one) { return !journal_.find(one.first); });
}

}  // namespace tandem

#include "objectstore/array/log_index.h"

#include <algorithm>

namespace tandem {

void LogIndex::add(const ParityWork& work, std::optional<uint64_t> first_sector) {
  if (work.logged.empty()) return;
  const std::lock_guard lock(mutex_);
  Part& part = rounds_[work.round];
  for (const ParityWork::Logged& chunk : work.logged) {
    Entry entry{chunk.crc};
    if (first_sector) {
      entry.sector = *first_sector + chunk.log_stripe;
      part.log_stripes[*entry.sector].push_back(chunk.address);
    }
    if (chunk.kind != ParityWork::Kind::bystander) part.chunks[chunk.address.value] = entry;
    if (chunk.kind == ParityWork::Kind::written) {
      part.written.insert(geometry_.stripe_of(chunk.address));
    }
  }
}

void LogIndex::remove(const ParityWork& work, uint64_t first_sector) {
  const std::lock_guard lock(mutex_);
  Part& part = rounds_[work.round];
  for (const ParityWork::Logged& chunk : work.logged) {
    part.chunks.erase(chunk.address.value);
    part.log_stripes.erase(first_sector + chunk.log_stripe);
  }
}

void LogIndex::drop_round(Round round) {
  decltype(rounds_)::node_type dropped;  // Freed after unlocking.
  const std::lock_guard lock(mutex_);
  dropped = rounds_.extract(round);
}

std::optional<LogIndex::Entry> LogIndex::find(Address address) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [round, part] : rounds_) {
    const auto found = part.chunks.find(address.value);
    if (found != part.chunks.end()) return found->second;
  }
  return std::nullopt;
}

LogIndex::Chunks LogIndex::log_stripe(uint64_t sector) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [round, part] : rounds_) {
    const auto found = part.log_stripes.find(sector);
    if (found != part.log_stripes.end()) return found->second;
  }
  return {};
}

std::vector<uint64_t> LogIndex::written_stripes(Round round) const {
  const std::lock_guard lock(mutex_);
  const auto found = rounds_.find(round);
  if (found == rounds_.end()) return {};
  return {found->second.written.begin(), found->second.written.end()};
}

bool LogIndex::is_written(uint64_t stripe) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::any_of(
      rounds_, [&](const auto& round) { return round.second.written.contains(stripe); });
}

uint64_t LogIndex::newest_chunks() const {
  const std::lock_guard lock(mutex_);
  return rounds_.empty() ? 0 : rounds_.rbegin()->second.chunks.size();
}

}  // namespace tandem

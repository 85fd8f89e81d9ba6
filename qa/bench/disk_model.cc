#include "qa/bench/disk_model.h"

#include <algorithm>
#include <cmath>

#include "kv/base/units.h"

namespace tandem::bench {
namespace {

using namespace std::chrono_literals;
using Duration = Clock::Duration;

constexpr Duration kRotation = Duration(60s) / 7200;
constexpr uint64_t kTrackBytes = 1536 * kKiB;
constexpr size_t kWindow = 32;
constexpr Duration kStarvation = 500ms;

Duration turning_time(uint64_t bytes) {
  return kRotation * static_cast<int64_t>(bytes) / static_cast<int64_t>(kTrackBytes);
}

}  // namespace

void DiskModel::submit(const Request& request) {
  queue_.push_back(request);
  if (!current_) start_next(free_at_);
}

std::optional<Duration> DiskModel::next_completion() const {
  return current_ ? std::optional(free_at_) : std::nullopt;
}

DiskModel::Request DiskModel::complete() {
  last_ = current_.value();
  current_.reset();
  if (!queue_.empty()) start_next(free_at_);
  return last_;
}

void DiskModel::start_next(Duration now) {
  now = std::max(now, queue_.front().arrived);
  size_t best = 0;
  Duration shortest = positioning(queue_[0], now);
  const size_t window =
      now - queue_[0].arrived >= kStarvation ? 1 : std::min(kWindow, queue_.size());
  for (size_t i = 1; i < window && queue_[i].arrived <= now; ++i) {
    if (const Duration time = positioning(queue_[i], now); time < shortest) {
      best = i;
      shortest = time;
    }
  }
  current_ = queue_[best];
  queue_.erase(queue_.begin() + static_cast<ptrdiff_t>(best));
  free_at_ = now + shortest + turning_time(current_->length);
  if (!shingles_ || !current_->write) return;
  // A band is read, written to a spare place so that a power cut cannot lose it, and written back.
  const auto rewrites = static_cast<int64_t>(shingles_->write(current_->offset, current_->length));
  free_at_ += 3 * rewrites * (turning_time(shingles_->band_bytes) + kRotation);
}

Duration DiskModel::positioning(const Request& request, Duration now) const {
  const uint64_t head = last_.offset + last_.length;
  const bool reads_on = !request.write && !last_.write;
  if (request.offset == head && (request.arrived <= free_at_ || reads_on)) return {};

  Duration seek{};
  if (request.offset / kTrackBytes != head / kTrackBytes) {
    const uint64_t distance = std::max(head, request.offset) - std::min(head, request.offset);
    const double share = static_cast<double>(distance) / static_cast<double>(size_bytes_);
    seek = 800us + std::chrono::duration_cast<Duration>(15200us * std::sqrt(share));
  }
  const Duration angle = (now + seek) % kRotation;
  return seek + (turning_time(request.offset % kTrackBytes) - angle + kRotation) % kRotation;
}

}  // namespace tandem::bench

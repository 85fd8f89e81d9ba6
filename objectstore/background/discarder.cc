#include "objectstore/background/discarder.h"

#include <utility>

namespace tandem {
namespace {

constexpr std::chrono::milliseconds kDiscardTick{100};

}  // namespace

void Discarder::start() {
  if (parts_.options.discard_rate == 0 || std::exchange(started_, true)) return;
  worker_.start("tandem-discard", kDiscardTick,
                parts_.health.unattended([this] { return step(); }));
}

bool Discarder::step() {
  const std::lock_guard lock(mutex_);
  const Clock::Duration now = parts_.options.clock->now();
  const uint64_t rate = parts_.options.discard_rate;
  if (rate == 0 || !supported_ || now < due_) return false;
  // So little that no writer misses it.
  const uint64_t most = std::max<int64_t>(parts_.space.spare_blocks(), 0) / 8;
  const std::optional<Extents> freed = parts_.allocator.take_freed(most);
  if (!freed) return false;
  for (const Extent& extent : *freed) {
    const int error = supported_ ? parts_.volume.discard(extent) : 0;
    if (error == 0) continue;
    parts_.health.report(Severity::warning, "{}; nothing more is discarded",
                         system_error(error, "cannot discard on " + parts_.volume.name()).what());
    supported_ = false;
  }
  parts_.allocator.put_back(*freed);
  const uint64_t bytes = count_blocks(*freed) * kBlockBytes;
  if (supported_) parts_.counters.discarded_bytes += bytes;
  due_ = std::max(due_, now - kDiscardTick) + Clock::Duration(bytes * 1'000'000'000 / rate);
  return true;
}

}  // namespace tandem

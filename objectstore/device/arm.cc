#include "objectstore/device/arm.h"

#include <algorithm>

namespace tandem {
namespace {

// About what a disk streams in the time of a short seek.
constexpr uint64_t kSeekBytes = 768 * kKiB;

}  // namespace

Arm::Turn::Turn(Arm& arm, User user) : arm_(arm), user_(static_cast<size_t>(user)) {
  std::unique_lock lock(arm_.mutex_);
  ++arm_.turns_begun_[user_];
  const uint64_t earlier = arm_.turns_begun_[1 - user_];
  arm_.ended_.wait(lock, [&] { return arm_.turns_ended_[1 - user_] >= earlier; });
}

Arm::Turn::~Turn() {
  const std::lock_guard lock(arm_.mutex_);
  ++arm_.turns_ended_[user_];
  arm_.ended_.notify_all();
}

void Arm::run_in_slices(IoBatch& batch, uint64_t slice_bytes) {
  for (std::span<IoRequest> rest = batch.requests(); !rest.empty();) {
    const Turn turn(*this, User::slice);
    // Requests for other devices cost this one nothing.
    size_t count = 0;
    uint64_t end = position_;
    for (uint64_t cost = 0; count < rest.size() && cost < slice_bytes; ++count) {
      const IoRequest& request = rest[count];
      if (request.device != &device_) continue;
      const uint64_t from = count == 0 ? request.offset : end;
      end = request.offset + request.buffer.size();
      cost += std::min(request.offset - from, kSeekBytes) + request.buffer.size();
    }
    position_ = end;
    rest.front().device->driver().run(rest.first(count));
    rest = rest.subspan(count);
  }
}

}  // namespace tandem

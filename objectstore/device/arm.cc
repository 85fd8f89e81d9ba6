#include "objectstore/device/arm.h"

#include <algorithm>

namespace tandem {
namespace {

// About what a disk streams in the time of a short seek.
constexpr uint64_t kSeekBytes = 768 * kKiB;
// What slices get between two commits: some 50 ms. Less would lose more to the commits' seeks.
constexpr uint64_t kShareBytes = 8 * kMiB;
// Some 200 ms for many writers.
constexpr uint64_t kSweepSliceBytes = 40 * kMiB;
// Some 80 ms for one. A commit between two slices costs the sweep 20 ms.
constexpr uint64_t kShortestSweepSliceBytes = 16 * kMiB;
constexpr double kWritersRemembered = 0.8;
// After some 2 s without a commit, nobody is waiting for short slices.
constexpr uint32_t kLoneSlices = 24;
// One keeps the disk busy while the other's thread takes its result.
constexpr uint32_t kMaxLongSlices = 2;
// A reader that waits holds up a thread of the OSD, and every write behind it.
constexpr uint32_t kMaxOvertaken = 2;

}  // namespace

Arm::Arm(const Device& device, const Striping& striping)
    : device_(device),
      share_bytes_(kShareBytes * striping.width),
      sweep_slice_bytes_(kSweepSliceBytes * striping.devices),
      max_long_slices_(kMaxLongSlices * divide_up(striping.devices, striping.width)) {}

bool Arm::Slice::is_long() const { return cost >= kSeekBytes; }

Arm::Turn::Turn(Arm& arm) : arm_(arm) {
  std::unique_lock lock(arm_.mutex_);
  const uint64_t number = ++arm_.commits_arrived_;
  arm_.admit();
  arm_.admitted_.wait(lock, [&] { return arm_.commits_admitted_ >= number; });
}

Arm::Turn::~Turn() {
  const std::lock_guard lock(arm_.mutex_);
  ++arm_.commits_ended_;
  arm_.admit();
}

size_t Arm::waiting() const {
  const std::lock_guard lock(mutex_);
  return commits_arrived_ - commits_admitted_ + waiting_.size();
}

void Arm::run_in_slices(IoBatch& batch, Work work) {
  for (std::span<IoRequest> rest = batch.requests(); !rest.empty();) {
    if (const uint64_t most = slice_bytes(work);
        work == Work::sweep && rest[0].device == &device_ && rest[0].buffer.size() > most) {
      run_in_parts(rest[0], round_down(most, kBlockBytes));
      rest = rest.subspan(1);
      continue;
    }
    Slice slice = first_slice(rest, work);
    run(slice, rest.first(slice.requests));
    rest = rest.subspan(slice.requests);
  }
}

void Arm::run_in_parts(IoRequest& request, uint64_t part_bytes) {
  for (uint64_t done = 0; done < request.buffer.size(); done += part_bytes) {
    IoRequest part{
        request.device, request.kind, request.offset + done,
        request.buffer.subspan(done, std::min(part_bytes, request.buffer.size() - done))};
    Slice slice = first_slice({&part, 1}, Work::sweep);
    run(slice, {&part, 1});
    if (part.error == 0) continue;
    request.error = part.error;
    request.failed_member = part.failed_member;
    return;
  }
}

void Arm::note_writers(uint64_t writers) {
  lone_slices_ = 0;
  writers_ = std::max(writers_ * kWritersRemembered, static_cast<double>(writers));
}

uint64_t Arm::slice_bytes(Work work) const {
  if (work == Work::read) return share_bytes_;
  const double share = std::clamp((writers_ - 1) / (kManyWriters - 1), 0.0, 1.0);
  return std::max(kShortestSweepSliceBytes,
                  static_cast<uint64_t>(share * static_cast<double>(sweep_slice_bytes_)));
}

Arm::Slice Arm::first_slice(std::span<const IoRequest> requests, Work work) const {
  const uint64_t most = slice_bytes(work);
  Slice slice{.work = work};
  for (; slice.requests < requests.size() && slice.cost < most; ++slice.requests) {
    const IoRequest& request = requests[slice.requests];
    // Requests for other devices cost this one nothing.
    if (request.device != &device_) continue;
    if (slice.cost == 0) slice.start = slice.end = request.offset;
    const uint64_t gap = std::min(request.offset - slice.end, kSeekBytes);
    // After a seek the disk would start on any of the stream's requests, and come back for the
    // rest.
    if (work == Work::read && gap > 0 && request.buffer.size() >= kSeekBytes) break;
    if (work == Work::sweep && slice.cost > 0 && request.buffer.size() > most) break;
    slice.end = request.offset + request.buffer.size();
    slice.cost += gap + request.buffer.size();
  }
  return slice;
}

void Arm::run(Slice& slice, std::span<IoRequest> requests) {
  if (slice.cost == 0) return run_requests(requests);
  if (slice.work == Work::sweep && ++lone_slices_ == kLoneSlices) writers_ = kManyWriters;

  std::unique_lock lock(mutex_);
  waiting_.push_back(&slice);
  admit();
  admitted_.wait(lock, [&] { return slice.admitted; });
  lock.unlock();
  run_requests(requests);
  lock.lock();
  --slices_running_;
  long_slices_running_ -= slice.is_long();
  admit();
}

void Arm::admit() {
  const bool commits_wait = commits_arrived_ > commits_admitted_;
  const auto slices_turn = [&] {
    return !waiting_.empty() && (!commits_wait || cost_since_commit_ < share_bytes_);
  };
  if (commits_wait && slices_running_ == 0 && !slices_turn()) {
    commits_admitted_ = commits_arrived_;
    cost_since_commit_ = 0;
    admitted_.notify_all();
  }
  while (commits_ended_ == commits_admitted_ && slices_turn()) {
    Slice* slice = next_slice();
    if (!slice) return;
    for (Slice* older : waiting_) {
      if (older == slice) break;
      older->overtaken += slice->is_long();
    }
    waiting_.remove(slice);
    slice->admitted = true;
    ++slices_running_;
    long_slices_running_ += slice->is_long();
    if (slice->is_long()) reached_ = slice->end;
    position_ = slice->end;
    // Each takes a seek at the least, unless it is part of a stream. A sweep has one at a time.
    cost_since_commit_ +=
        std::max(slice->cost, slice->work == Work::sweep ? share_bytes_ : kSeekBytes);
    admitted_.notify_all();
  }
}

// Short slices go at once, for the disk to sort.
Arm::Slice* Arm::next_slice() {
  const auto is_short = [](const Slice* slice) { return !slice->is_long(); };
  if (const auto found = std::ranges::find_if(waiting_, is_short); found != waiting_.end()) {
    return *found;
  }
  if (long_slices_running_ == max_long_slices_) return nullptr;
  const auto continuing = std::ranges::find(waiting_, reached_, &Slice::start);
  const bool overtakes =
      continuing != waiting_.end() && waiting_.front()->overtaken < kMaxOvertaken;
  return overtakes ? *continuing : waiting_.front();
}

}  // namespace tandem

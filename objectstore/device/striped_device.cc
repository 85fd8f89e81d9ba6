#include "objectstore/device/striped_device.h"

#include <algorithm>

#include "kv/base/error.h"

namespace tandem {

StripedDevice::StripedDevice(Devices members, const Label& label)
    : members_(std::move(members)),
      striping_(label.identity.striping),
      size_bytes_(label.total_bytes()) {
  TANDEM_ASSERT(members_.size() == striping_.devices);
}

std::string StripedDevice::name() const {
  return fmt::format("the stripe set of {}", members_.front()->name());
}

uint32_t StripedDevice::sector_bytes() const {
  uint32_t largest = 0;
  for (const auto& member : members_) largest = std::max(largest, member->sector_bytes());
  return largest;
}

StripedDevice::Place StripedDevice::place_of(uint64_t offset) const {
  if (offset < kHeadBytes) return {members_.front().get(), offset, kHeadBytes - offset};
  const auto [devices, width, unit_bytes] = striping_;
  const uint64_t unit = (offset - kHeadBytes) / unit_bytes;
  const uint64_t skip = (offset - kHeadBytes) % unit_bytes;
  const uint64_t stripe = unit / width;
  const uint64_t tract = stripe / kTractUnits * width + unit % width;
  const uint64_t unit_of_member = tract / devices * kTractUnits + stripe % kTractUnits;
  return {members_[tract % devices].get(), kHeadBytes + unit_of_member * unit_bytes + skip,
          unit_bytes - skip};
}

int StripedDevice::discard(uint64_t offset, uint64_t length) {
  for (uint64_t done = 0; done < length;) {
    const Place place = place_of(offset + done);
    const uint64_t step = std::min(place.length, length - done);
    if (const int error = place.member->discard(place.offset, step)) return error;
    done += step;
  }
  return 0;
}

void StripedDevice::split(const IoRequest& request, IoRequests& parts) const {
  if (request.kind == IoKind::flush) {
    for (const auto& member : members_) parts.push_back({member.get(), IoKind::flush});
    return;
  }
  TANDEM_ASSERT(request.offset + request.buffer.size() <= size_bytes_);
  for (uint64_t done = 0; done < request.buffer.size();) {
    const Place place = place_of(request.offset + done);
    const uint64_t length = std::min(place.length, request.buffer.size() - done);
    IoRequest* last = done > 0 ? &parts.back() : nullptr;
    if (last && last->device == place.member &&
        last->offset + last->buffer.size() == place.offset) {
      last->buffer = {last->buffer.data(), last->buffer.size() + length};
    } else {
      parts.push_back(
          {place.member, request.kind, place.offset, request.buffer.subspan(done, length)});
    }
    done += length;
  }
}

}  // namespace tandem

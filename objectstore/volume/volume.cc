#include "objectstore/volume/volume.h"

#include <algorithm>

namespace tandem {

Volume::Volume(Device& device, uint64_t first_byte, uint64_t end_byte, Scatter scatter,
               const Striping& striping)
    : device_(device),
      first_byte_(first_byte),
      log_bytes_(scatter.log_bytes),
      groups_(scatter.logs_in(end_byte - first_byte)),
      group_blocks_((scatter.group_bytes - log_bytes_) / kBlockBytes),
      // The last group leaves out where its log will be if the device grows.
      blocks_(std::min((end_byte - first_byte - groups_ * log_bytes_) / kBlockBytes,
                       groups_ > 0 ? (groups_ + 1) * group_blocks_ : UINT64_MAX)),
      arm_(device, striping) {}

uint64_t Volume::byte_of(Address address) const {
  const uint64_t logs_before = groups_ == 0 ? 0 : std::min(address.value / group_blocks_, groups_);
  return first_byte_ + address.value * kBlockBytes + logs_before * log_bytes_;
}

std::string Volume::name_at(Address address) const {
  char byte = 0;
  IoRequests parts;
  device_.split({&device_, IoKind::read, byte_of(address), {&byte, 1}}, parts);
  return parts.front().device->name();
}

// With the piece's place on the device, its offset in the extent and its length, all in bytes.
template <typename Add>
void Volume::for_each_piece(Extent extent, Add add) const {
  if (!contains(extent)) {
    throw Error(EIO, "the metadata is damaged: it names block {} beyond the end of {}",
                extent.start.value, name());
  }
  for (Address start = extent.start; start < extent.end();) {
    uint64_t count = extent.end() - start;
    if (start.value < groups_ * group_blocks_) {
      count = std::min(count, group_blocks_ - start.value % group_blocks_);
    }
    add(byte_of(start), (start - extent.start) * kBlockBytes, count * kBlockBytes);
    start = start + count;
  }
  if (extent.count * kBlockBytes > Arm::kMaxSmallBytes) arm_.move_to(byte_of(extent.end()));
}

void Volume::read(IoBatch& batch, Extent extent, char* memory) const {
  for_each_piece(extent, [&](uint64_t place, uint64_t offset, uint64_t length) {
    batch.read(device_, place, {memory + offset, length});
  });
}

bool Volume::read_one(Address address, char* block) const {
  IoBatch batch;
  read(batch, {address, 1}, block);
  const IoRequest& request = batch.requests().front();
  return try_read(*request.device, request.offset, request.buffer) == 0;
}

int Volume::discard(Extent extent) const {
  int error = 0;
  for_each_piece(extent, [&](uint64_t place, uint64_t /*offset*/, uint64_t length) {
    if (error == 0) error = device_.discard(place, length);
  });
  return error;
}

void Volume::write(IoBatch& batch, Extent extent, const char* memory) const {
  for_each_piece(extent, [&](uint64_t place, uint64_t offset, uint64_t length) {
    batch.write(device_, place, {memory + offset, length});
  });
}

}  // namespace tandem

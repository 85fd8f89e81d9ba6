#include "objectstore/shingle/band_writer.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace tandem {
namespace {

// The disk turns once between two requests, which for this size costs it a tenth of its rate.
constexpr uint64_t kMaxBandRequestBytes = 16 * kMiB;

}  // namespace

size_t BandWriter::write(std::vector<Piece> pieces) {
  if (pieces.empty()) return 0;
  std::ranges::sort(pieces, {}, [](const Piece& piece) { return piece.extent.start; });
  const std::lock_guard lock(mutex_);
  // Nobody knows where the pointer is after a failed write.
  if (std::exchange(failed_, true)) {
    throw Error(EIO, "an earlier write to {} has failed", parts_.volume.name());
  }
  if (buffer_.size() == 0) {
    buffer_ = Buffer(std::min(kMaxBandRequestBytes, parts_.map.band_blocks * kBlockBytes));
  }
  requests_ = 0;
  for (const auto& [extent, memory] : pieces) {
    for (uint64_t i = 0; i < extent.count; ++i) add(extent.start + i, memory + i * kBlockBytes);
  }
  send();
  IoBatch flush;
  parts_.volume.flush(flush);
  flush.run_checked();
  failed_ = false;
  return requests_;
}

void BandWriter::add(Address address, const char* block) {
  const uint64_t band = address.value / parts_.map.band_blocks;
  if (gathered_.start.value / parts_.map.band_blocks != band) send();
  const Address pointer = gathered_.count > 0
                              ? gathered_.end()
                              : parts_.map.extent_of(band).start + parts_.map.written(band);
  // An earlier caller has written it.
  if (address < pointer) return;
  for (Address gap = pointer; gap < address; gap = gap + 1) fill_gap(gap);
  std::memcpy(next_block(address), block, kBlockBytes);
}

void BandWriter::fill_gap(Address address) {
  char* block = next_block(address);
  // A draft hands over a block's bytes, or gives it back, a moment after it has taken it.
  while (!parts_.pending.read(address, block)) {
    if (!parts_.map.blocks.is_used(address)) return void(std::memset(block, 0, kBlockBytes));
    parts_.health.throw_if_failed();
    std::this_thread::yield();
  }
}

char* BandWriter::next_block(Address address) {
  if (gathered_.count * kBlockBytes == buffer_.size()) send();
  if (gathered_.count == 0) gathered_.start = address;
  TANDEM_ASSERT(gathered_.end() == address);
  return buffer_.data() + gathered_.count++ * kBlockBytes;
}

void BandWriter::send() {
  if (gathered_.count == 0) return;
  const Extent extent = std::exchange(gathered_, {});
  parts_.disk.prepare_write(parts_.volume.byte_of(extent.start), extent.count * kBlockBytes);
  IoBatch batch;
  parts_.volume.write(batch, extent, buffer_.data());
  batch.run_checked();
  const uint64_t band = extent.start.value / parts_.map.band_blocks;
  parts_.map.set_written(band, extent.end() - parts_.map.extent_of(band).start);
  ++requests_;
}

}  // namespace tandem

#include "objectstore/object/blob.h"

#include <utility>

namespace tandem {
namespace {

constexpr uint8_t kSharedBlob = 0x80;

}  // namespace

void Blob::encode(Encoder& out) const {
  TANDEM_ASSERT(live != 0 && stored.size() == divide_up(bytes, kBlockBytes));
  out.u8(static_cast<uint8_t>(algorithm) | (shared ? kSharedBlob : 0));
  out.signed_varint(first);
  for (const uint32_t field : {blocks, live, bytes}) out.varint(field);
  uint64_t next = 0;
  for (const auto& [address, crc] : stored) {
    out.signed_varint(static_cast<int64_t>(address.value - std::exchange(next, address.value + 1)));
    out.u32(crc);
  }
}

Blob Blob::decode(Decoder& in) {
  Blob blob;
  const uint8_t kind = in.u8();
  blob.algorithm = static_cast<Algorithm>(kind & ~kSharedBlob);
  blob.shared = (kind & kSharedBlob) != 0;
  in.require(blob.algorithm >= Algorithm::lz4 && blob.algorithm <= Algorithm::zstd,
             "a blob has an unknown algorithm");
  const int64_t first = in.signed_varint();
  blob.blocks = in.varint(kSectionBlocks);
  blob.live = in.varint(UINT32_MAX);
  blob.bytes = in.varint(blob.blocks * kBlockBytes);
  const int64_t live_end = static_cast<int64_t>(kSectionBlocks) - std::countl_zero(blob.live);
  in.require(blob.live != 0 && first <= std::countr_zero(blob.live) &&
                 first >= live_end - static_cast<int64_t>(blob.blocks),
             "a blob lacks some of its blocks");
  blob.first = static_cast<int32_t>(first);
  blob.stored.resize(divide_up(blob.bytes, kBlockBytes));
  uint64_t next = 0;
  for (auto& [address, crc] : blob.stored) {
    address = {next + static_cast<uint64_t>(in.signed_varint())};
    crc = in.u32();
    next = address.value + 1;
  }
  return blob;
}

}  // namespace tandem

#include "objectstore/log/epoch_format.h"

#include "kv/base/codec.h"

namespace tandem {
namespace {

constexpr uint8_t kEpochVersion = 1;
constexpr uint8_t kCompressedEpochVersion = 2;

}  // namespace

std::string EpochHeader::encode(uint64_t salt) const {
  std::string bytes;
  bytes.reserve(kBytes);
  Encoder out(bytes);
  out.u64(salt);
  out.u8(compressed ? kCompressedEpochVersion : kEpochVersion);
  out.u32(generation);
  out.u64(sequence);
  out.u64(watermark);
  out.u64(position.value);
  out.u32(place.log);
  out.u64(place.sector);
  for (const uint32_t field : {payload_bytes, record_bytes, payload_crc, record_crc, log_stripes}) {
    out.u32(field);
  }
  return bytes;
}

std::optional<EpochHeader> EpochHeader::decode(std::string_view bytes, uint64_t salt) {
  Decoder in(bytes, "an epoch's header");
  if (bytes.size() < kBytes || in.u64() != salt) return std::nullopt;
  const uint8_t version = in.u8();
  if (version != kEpochVersion && version != kCompressedEpochVersion) return std::nullopt;
  return EpochHeader{in.u32(),
                     in.u64(),
                     in.u64(),
                     {in.u64()},
                     {in.u32(), in.u64()},
                     in.u32(),
                     in.u32(),
                     in.u32(),
                     in.u32(),
                     in.u32(),
                     version == kCompressedEpochVersion};
}

std::string Checkpoint::encode() const {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kEpochVersion);
  out.u32(generation);
  out.u64(sequence);
  out.u64(position.value);
  return bytes;
}

Checkpoint Checkpoint::decode(std::string_view bytes) {
  Decoder in(bytes, "the checkpoint");
  in.version(kEpochVersion);
  const Checkpoint checkpoint{in.u32(), in.u64(), {in.u64()}};
  in.finish();
  return checkpoint;
}

}  // namespace tandem

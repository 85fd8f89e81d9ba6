#include "objectstore/device/twin_record.h"

#include <algorithm>

#include "kv/base/buffer.h"
#include "kv/base/codec.h"
#include "kv/base/crc32c.h"
#include "objectstore/device/io_batch.h"

namespace tandem {
namespace {

// magic, u32 length of the value, u32 format version, u64 sequence, value, u32 checksum
constexpr size_t kMagicBytes = 16;
constexpr size_t kFieldBytes = 16;
constexpr size_t kOverhead = kMagicBytes + kFieldBytes + 4;

}  // namespace

std::optional<TwinCopy> decode_twin_copy(std::string_view bytes, uint32_t seed) {
  if (bytes.size() < kFieldBytes) return std::nullopt;
  Decoder in(bytes, "a record");
  const uint64_t length = in.u32();
  if (kFieldBytes + length + 4 > bytes.size()) return std::nullopt;
  const TwinCopy copy{in.u32(), in.u64(), in.raw(length)};
  if (in.u32() != crc32c(bytes.substr(0, kFieldBytes + length), seed)) return std::nullopt;
  return copy;
}

TwinRecord::TwinRecord(Device& device, const Place& place, uint32_t seed)
    : device_(device), place_(place), seed_(seed) {}

std::optional<std::string> TwinRecord::load() {
  sequences_ = {};
  outdated_ = {};
  bool present = false;
  int read_error = 0;
  std::string preface;
  for (const size_t copy : {0, 1}) {
    uint64_t offset = place_.offsets[copy];
    const uint64_t slot_end = offset + place_.slot_bytes;
    if (slot_end > device_.size_bytes()) continue;
    Buffer bytes(kBlockBytes);
    int error = try_read(device_, offset, bytes.span());
    if (copy == 0 && place_.preface && (error != 0 || !bytes.view().starts_with(place_.magic))) {
      if (error == 0) preface = bytes.view();
      error = try_read(device_, offset += kBlockBytes, bytes.span());
    }
    if (error == 0 && !bytes.view().starts_with(place_.magic)) continue;
    present = true;
    const uint64_t size = error ? 0 : kOverhead + load_le<uint32_t>(bytes.data() + kMagicBytes);
    if (size > bytes.size() && size <= slot_end - offset) {
      bytes = Buffer(round_up(size, kBlockBytes));
      error = try_read(device_, offset, bytes.span());
    }
    if (error != 0) {
      read_error = error;
      continue;
    }
    const auto found = decode_twin_copy(bytes.view().substr(kMagicBytes), seed_);
    if (!found) continue;
    if (found->format_version > kFormatVersion) {
      throw Error(ENOTSUP, "{} has format version {}, but this TandemStore reads only up to {}",
                  device_.name(), found->format_version, kFormatVersion);
    }
    if (found->sequence > std::ranges::max(sequences_)) value_ = found->value;
    sequences_[copy] = found->sequence;
    outdated_[copy] = found->format_version < kFormatVersion;
  }
  if (!present) return std::nullopt;
  if (std::ranges::max(sequences_) == 0) {
    const std::string place =
        fmt::format("both copies of the {} on {}", place_.what, device_.name());
    if (read_error != 0)
      throw Error(EIO, "{}", system_error(read_error, "cannot read " + place).what());
    throw Error(EIO, "{} are damaged", place);
  }
  has_preface_ = wants_preface() && preface == place_.preface(value_);
  outdated_[0] |= wants_preface() && !has_preface_;
  return value_;
}

bool TwinRecord::wants_preface() const {
  return place_.preface && kBlockBytes + kOverhead + value_.size() <= place_.slot_bytes;
}

void TwinRecord::store(std::string_view value, uint64_t sequence) {
  if (kOverhead + value.size() > place_.slot_bytes) {
    throw Error(E2BIG, "the {} on {} cannot hold {} bytes", place_.what, device_.name(),
                value.size());
  }
  value_ = value;
  const size_t first = sequences_[1] < sequences_[0] ? 1 : 0;  // Risk the worse copy first.
  write_copy(first, sequence);
  write_copy(1 - first, sequence);
}

void TwinRecord::heal() {
  if (degraded()) write_copy(sequences_[1] < sequences_[0] ? 1 : 0, std::ranges::max(sequences_));
  for (const size_t copy : {0, 1}) {
    if (outdated_[copy]) write_copy(copy, sequence());
  }
}

void TwinRecord::erase() {
  const Buffer zeros = Buffer::zeros(place_.preface ? 2 * kBlockBytes : kBlockBytes);
  IoBatch batch;
  for (const uint64_t offset : place_.offsets) {
    if (offset + zeros.size() <= device_.size_bytes()) batch.write(device_, offset, zeros.span());
  }
  batch.run_durably();
  sequences_ = {};
  has_preface_ = false;
}

void TwinRecord::write_copy(size_t copy, uint64_t sequence) {
  std::string bytes(place_.magic);
  Encoder out(bytes);
  out.u32(static_cast<uint32_t>(value_.size()));
  out.u32(kFormatVersion);
  out.u64(sequence);
  out.raw(value_);
  out.u32(crc32c(std::string_view(bytes).substr(kMagicBytes), seed_));
  uint64_t offset = place_.offsets[copy];
  if (copy == 0 && wants_preface()) {
    // One that is in place is left alone, so that a power cut cannot tear it.
    if (has_preface_) {
      offset += kBlockBytes;
    } else {
      bytes.insert(0, place_.preface(value_));
    }
  }
  const Buffer blocks = Buffer::padded(bytes, kBlockBytes);
  IoBatch batch;
  batch.write(device_, offset, blocks.span());
  batch.run_durably();
  if (copy == 0) has_preface_ = wants_preface();
  sequences_[copy] = sequence;
  outdated_[copy] = false;
}

}  // namespace tandem

#include "objectstore/log/record_codec.h"

#include <lz4.h>

#include "kv/base/codec.h"
#include "kv/base/units.h"

namespace tandem {
namespace {

constexpr size_t kMinCompressedBytes = 512;
constexpr size_t kMaxCompressedBytes = 256 * kKiB;

}  // namespace

std::optional<std::string> compress_records(std::string_view records) {
  if (records.size() < kMinCompressedBytes || records.size() > kMaxCompressedBytes) return {};
  std::string bytes;
  Encoder(bytes).varint(records.size());
  const size_t start = bytes.size();
  bytes.resize(records.size());
  const int length =
      LZ4_compress_default(records.data(), &bytes[start], static_cast<int>(records.size()),
                           static_cast<int>(bytes.size() - start));
  if (length <= 0) return {};
  bytes.resize(start + length);
  return bytes;
}

std::string expand_records(std::string_view bytes) {
  Decoder in(bytes, "an epoch's compressed records");
  std::string records(in.varint(kMaxCompressedBytes), '\0');
  in.require(bytes.size() <= kMaxCompressedBytes, "they are too long");
  const int length =
      LZ4_decompress_safe(in.rest().data(), records.data(), static_cast<int>(in.rest().size()),
                          static_cast<int>(records.size()));
  in.require(length == static_cast<int>(records.size()), "they do not expand to their length");
  return records;
}

}  // namespace tandem

#include "objectstore/base/compressor_library.h"

#include <lz4.h>
#include <snappy-c.h>
#include <zlib.h>
#include <zstd.h>

#include <cstring>
#include <memory>
#include <string>

namespace tandem {
namespace {

// These are BlueStore's defaults too.
constexpr int kZlibLevel = 5;
constexpr int kZstdLevel = 1;

std::optional<size_t> compress_lz4(std::string_view bytes, std::span<char> out) {
  const int length = LZ4_compress_default(bytes.data(), out.data(), static_cast<int>(bytes.size()),
                                          static_cast<int>(out.size()));
  return length > 0 ? std::optional<size_t>(length) : std::nullopt;
}

// Snappy insists on room for the worst case.
std::optional<size_t> compress_snappy(std::string_view bytes, std::span<char> out) {
  size_t length = snappy_max_compressed_length(bytes.size());
  const auto room = std::make_unique_for_overwrite<char[]>(length);
  if (snappy_compress(bytes.data(), bytes.size(), room.get(), &length) != SNAPPY_OK ||
      length > out.size()) {
    return std::nullopt;
  }
  std::memcpy(out.data(), room.get(), length);
  return length;
}

std::optional<size_t> compress_zlib(std::string_view bytes, std::span<char> out) {
  uLongf length = out.size();
  const int result =
      compress2(reinterpret_cast<Bytef*>(out.data()), &length,
                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size(), kZlibLevel);
  return result == Z_OK ? std::optional<size_t>(length) : std::nullopt;
}

std::optional<size_t> compress_zstd(std::string_view bytes, std::span<char> out) {
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> kContext(
      ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!kContext) throw std::bad_alloc();
  const size_t length = ZSTD_compressCCtx(kContext.get(), out.data(), out.size(), bytes.data(),
                                          bytes.size(), kZstdLevel);
  return ZSTD_isError(length) ? std::nullopt : std::optional(length);
}

bool expand_lz4(std::string_view bytes, std::span<char> out, size_t wanted) {
  const int size = static_cast<int>(bytes.size());
  const int room = static_cast<int>(out.size());
  if (wanted == out.size())
    return LZ4_decompress_safe(bytes.data(), out.data(), size, room) == room;
  const int target = static_cast<int>(wanted);
  return LZ4_decompress_safe_partial(bytes.data(), out.data(), size, target, room) >= target;
}

bool expand_snappy(std::string_view bytes, std::span<char> out) {
  size_t length = out.size();
  return snappy_uncompress(bytes.data(), bytes.size(), out.data(), &length) == SNAPPY_OK &&
         length == out.size();
}

bool expand_zlib(std::string_view bytes, std::span<char> out) {
  uLongf length = out.size();
  return uncompress(reinterpret_cast<Bytef*>(out.data()), &length,
                    reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) == Z_OK &&
         length == out.size();
}

bool expand_zstd(std::string_view bytes, std::span<char> out) {
  // Frames of old versions have decoders of their own, which allocate what a frame asks for.
  if (!bytes.starts_with("\x28\xb5\x2f\xfd") ||
      ZSTD_findFrameCompressedSize(bytes.data(), bytes.size()) != bytes.size()) {
    return false;
  }
  thread_local const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> kContext(
      ZSTD_createDCtx(), ZSTD_freeDCtx);
  if (!kContext) throw std::bad_alloc();
  return ZSTD_decompressDCtx(kContext.get(), out.data(), out.size(), bytes.data(), bytes.size()) ==
         out.size();
}

}  // namespace

std::optional<size_t> compress(Algorithm algorithm, std::string_view bytes, std::span<char> out) {
  switch (algorithm) {
    case Algorithm::lz4:
      return compress_lz4(bytes, out);
    case Algorithm::snappy:
      return compress_snappy(bytes, out);
    case Algorithm::zlib:
      return compress_zlib(bytes, out);
    case Algorithm::zstd:
      return compress_zstd(bytes, out);
  }
  return std::nullopt;
}

bool expand(Algorithm algorithm, std::string_view bytes, std::span<char> out, size_t wanted) {
  switch (algorithm) {
    case Algorithm::lz4:
      return expand_lz4(bytes, out, wanted);
    case Algorithm::snappy:
      return expand_snappy(bytes, out);
    case Algorithm::zlib:
      return expand_zlib(bytes, out);
    case Algorithm::zstd:
      return expand_zstd(bytes, out);
  }
  return false;
}

}  // namespace tandem

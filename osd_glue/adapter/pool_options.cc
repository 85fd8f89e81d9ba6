#include "osd_glue/adapter/pool_options.h"

#include <charconv>
#include <map>
#include <variant>

#include "kv/base/codec.h"

namespace tandem::glue {
namespace {

enum PoolKey : uint8_t { kMode = 6, kAlgorithm, kRequiredRatio, kMaxBlobSize, kMinBlobSize };
enum PoolType : uint8_t { kText, kInteger, kFraction };

class PoolOptions {
 public:
  explicit PoolOptions(const pool_opts_t& options) {
    ceph::bufferlist encoded;
    options.encode(encoded, UINT64_MAX);
    std::string bytes;
    for (const ceph::bufferptr& piece : encoded.buffers())
      bytes.append(piece.c_str(), piece.length());
    Decoder in(bytes, "a pool's list of options");
    in.require(in.u8() >= 2, "it is of an old version");
    in.raw(5);  // The oldest version that can read it, and its length.
    for (uint32_t left = in.u32(); left > 0; --left) {
      auto& value = values_[in.u32()];
      const uint32_t type = in.u32();
      in.require(type <= kFraction, "an option is of an unknown type");
      if (type == kText) value = std::string(in.raw(in.u32()));
      if (type == kInteger) value = in.u64();
      if (type == kFraction) value = std::bit_cast<double>(in.u64());
    }
  }

  template <typename T>
  T get(PoolKey key, const T& otherwise) const {
    const auto found = values_.find(key);
    const T* value = found == values_.end() ? nullptr : std::get_if<T>(&found->second);
    return value ? *value : otherwise;
  }

 private:
  std::map<uint32_t, std::variant<std::string, uint64_t, double>> values_;
};

}  // namespace

Compression compression_of(const pool_opts_t& options, const Settings& settings) {
  const PoolOptions pool(options);
  const auto usual = [&](const char* name) {
    return settings.text(std::string("bluestore_compression_") + name).value_or("");
  };
  const std::string mode = pool.get(kMode, usual("mode"));
  const std::string algorithm = pool.get(kAlgorithm, usual("algorithm"));
  if (mode == "none" || algorithm == "none" || algorithm.empty()) return {};

  Compression compression;
  const auto known_mode = Compression::parse_mode(mode);
  const auto known_algorithm = Compression::parse_algorithm(algorithm);
  if (!known_mode) throw Error(EINVAL, "the mode '{}' is unknown", mode);
  if (!known_algorithm) throw Error(EINVAL, "the algorithm '{}' is not supported", algorithm);
  compression.mode = *known_mode;
  compression.algorithm = *known_algorithm;
  const std::string ratio = usual("required_ratio");
  std::from_chars(ratio.data(), ratio.data() + ratio.size(), compression.required_ratio);
  compression.required_ratio = pool.get(kRequiredRatio, compression.required_ratio);

  const auto set_size = [&](PoolKey key, const char* option, uint64_t& bytes) {
    const uint64_t asked = pool.get(key, settings.number(option));
    if (asked != 0) bytes = asked;
  };
  set_size(kMinBlobSize, "bluestore_compression_min_blob_size", compression.min_blob_bytes);
  set_size(kMaxBlobSize, "bluestore_compression_max_blob_size", compression.max_blob_bytes);
  return compression;
}

}  // namespace tandem::glue

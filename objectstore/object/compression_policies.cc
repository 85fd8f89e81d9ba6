#include "objectstore/object/compression_policies.h"

#include <algorithm>

#include "kv/base/error.h"
#include "objectstore/object/section.h"

namespace tandem {
namespace {

bool wants_compression(Compression::Mode mode, uint32_t flags) {
  using enum Compression::Mode;
  return mode == force || (mode == aggressive && (flags & kHintIncompressible) == 0) ||
         (mode == passive && (flags & kHintCompressible) != 0);
}

bool is_read_whole(uint32_t flags) {
  return (flags & kHintSequentialRead) != 0 && (flags & (kHintImmutable | kHintAppendOnly)) != 0 &&
         (flags & (kHintRandomRead | kHintRandomWrite)) == 0;
}

}  // namespace

std::optional<Compression::Mode> Compression::parse_mode(std::string_view name) {
  if (name == "none") return Mode::none;
  if (name == "passive") return Mode::passive;
  if (name == "aggressive") return Mode::aggressive;
  if (name == "force") return Mode::force;
  return std::nullopt;
}

std::optional<Algorithm> Compression::parse_algorithm(std::string_view name) {
  if (name == "lz4") return Algorithm::lz4;
  if (name == "snappy") return Algorithm::snappy;
  if (name == "zlib") return Algorithm::zlib;
  if (name == "zstd") return Algorithm::zstd;
  return std::nullopt;
}

uint32_t CompressionPolicy::allowance(uint32_t blocks) const {
  return std::min(static_cast<uint32_t>(blocks * required_ratio), blocks - 1);
}

void CompressionPolicies::set(int64_t pool, const Compression& compression) {
  if (!(compression.required_ratio >= 0 && compression.required_ratio <= 1)) {
    throw Error(EINVAL, "the required ratio of compression is {}, and not from 0 to 1",
                compression.required_ratio);
  }
  const std::lock_guard lock(mutex_);
  pools_[pool] = compression;
  any_compresses_ = std::ranges::any_of(
      pools_, [](const auto& one) { return one.second.mode != Compression::Mode::none; });
}

bool CompressionPolicies::knows(int64_t pool) const {
  const std::lock_guard lock(mutex_);
  return pools_.contains(pool);
}

std::optional<CompressionPolicy> CompressionPolicies::find(int64_t pool,
                                                           uint32_t hint_flags) const {
  if (!any_compresses_) return std::nullopt;
  const std::lock_guard lock(mutex_);
  const auto found = pools_.find(pool);
  if (found == pools_.end() || !wants_compression(found->second.mode, hint_flags)) return {};
  const Compression& asked = found->second;
  const uint64_t bytes = is_read_whole(hint_flags) ? asked.max_blob_bytes : asked.min_blob_bytes;
  return CompressionPolicy{asked.algorithm, asked.required_ratio,
                           std::bit_floor(std::clamp(bytes, 2 * kBlockBytes, kSectionBytes))};
}

}  // namespace tandem

#include "qa/model/pattern.h"

#include <fmt/core.h>

#include <cstring>

namespace tandem::model {
namespace {

// Word i of write w is (i << 32 | w) times an odd number, which can be undone.
constexpr uint64_t kFactor = 0x9e3779b97f4a7c15;
constexpr uint64_t kInverse = 0xf1de83e19937733d;
static_assert(kFactor * kInverse == 1);
constexpr uint64_t kWord = sizeof(uint64_t);
constexpr uint64_t kNextIndex = uint64_t{1} << 32;

uint64_t decode(std::string_view bytes, size_t at) {
  uint64_t word = 0;
  std::memcpy(&word, &bytes[at], kWord);
  return word * kInverse;
}

}  // namespace

void fill_pattern(uint32_t write, std::span<char> out) {
  uint64_t word = write * kFactor;
  size_t at = 0;
  for (; at + kWord <= out.size(); at += kWord, word += kNextIndex * kFactor) {
    std::memcpy(&out[at], &word, kWord);
  }
  if (at < out.size()) std::memcpy(&out[at], &word, out.size() - at);
}

std::string pattern(uint32_t write, uint64_t length) {
  std::string bytes(length, '\0');
  fill_pattern(write, bytes);
  return bytes;
}

void fill_compressible(uint32_t write, std::span<char> out) {
  constexpr size_t kPeriod = 512;
  const size_t kept = kPeriod / 2 >> write % 3;
  fill_pattern(write, out);
  for (size_t start = 0; start < out.size(); start += kPeriod) {
    const size_t end = std::min(start + kPeriod, out.size());
    for (size_t at = start + kept; at < end; at += kept) {
      std::memcpy(&out[at], &out[start], std::min(kept, end - at));
    }
  }
}

std::string compressible(uint32_t write, uint64_t length) {
  std::string bytes(length, '\0');
  fill_compressible(write, bytes);
  return bytes;
}

std::string describe_bytes(std::string_view bytes) {
  bytes = bytes.substr(0, 3 * kWord);
  if (bytes.find_first_not_of('\0') == bytes.npos) return "zeros";
  for (size_t skip = 0; skip < kWord && skip + 2 * kWord <= bytes.size(); ++skip) {
    const uint64_t first = decode(bytes, skip);
    if (decode(bytes, skip + kWord) == first + kNextIndex) {
      return fmt::format("byte {} of write {}", (first >> 32) * kWord - skip, first % kNextIndex);
    }
  }
  std::string dump = "bytes";
  for (const unsigned char byte : bytes) dump += fmt::format(" {:02x}", byte);
  return dump;
}

}  // namespace tandem::model

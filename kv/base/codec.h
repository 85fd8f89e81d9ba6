#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>
#include <string_view>

#include "kv/base/error.h"

// Stored values: little-endian integers, LEB128 varints and length-prefixed strings.
namespace tandem {

template <std::unsigned_integral T>
void store_le(char* out, T value) {
  static_assert(std::endian::native == std::endian::little);
  std::memcpy(out, &value, sizeof value);
}

template <std::unsigned_integral T>
T load_le(const char* in) {
  T value;
  std::memcpy(&value, in, sizeof value);
  return value;
}

// Appends to a string that the caller owns.
class Encoder {
 public:
  explicit Encoder(std::string& out) : out_(out) {}

  void u8(uint8_t value) { out_.push_back(static_cast<char>(value)); }
  void u32(uint32_t value) { fixed(value); }
  void u64(uint64_t value) { fixed(value); }
  void varint(uint64_t value) {
    for (; value >= 0x80; value >>= 7) u8(static_cast<uint8_t>(value | 0x80));
    u8(static_cast<uint8_t>(value));
  }
  void signed_varint(int64_t value) {
    varint(static_cast<uint64_t>(value) << 1 ^ static_cast<uint64_t>(value >> 63));
  }
  void raw(std::string_view bytes) { out_.append(bytes); }
  void string(std::string_view bytes) {
    varint(bytes.size());
    raw(bytes);
  }

 private:
  template <typename T>
  void fixed(T value) {
    char bytes[sizeof value];
    store_le(bytes, value);
    out_.append(bytes, sizeof value);
  }

  std::string& out_;
};

// Reads untrusted bytes. Whatever does not fit throws EIO, naming `what` is being read.
class Decoder {
 public:
  Decoder(std::string_view bytes, const char* what) : rest_(bytes), what_(what) {}

  uint8_t u8() { return static_cast<uint8_t>(raw(1)[0]); }
  uint32_t u32() { return load_le<uint32_t>(raw(4).data()); }
  uint64_t u64() { return load_le<uint64_t>(raw(8).data()); }
  uint64_t varint(uint64_t max = std::numeric_limits<uint64_t>::max()) {
    uint64_t value = 0;
    const std::string_view bytes = rest_.substr(0, kMaxVarintBytes);
    for (size_t i = 0; i < bytes.size(); ++i) {
      const auto byte = static_cast<uint8_t>(bytes[i]);
      value |= uint64_t{byte & 0x7fU} << 7 * i;
      if (byte >= 0x80) continue;
      require(value <= max, "a number is out of range");
      rest_.remove_prefix(i + 1);
      return value;
    }
    fail(bytes.size() < kMaxVarintBytes ? "it ends too early" : "a number is too long");
  }
  int64_t signed_varint() {
    const uint64_t folded = varint();
    return static_cast<int64_t>(folded >> 1 ^ (0 - (folded & 1)));
  }
  // The length of a list. Every item takes a byte or more, so a damaged length cannot be huge.
  size_t count() { return varint(rest_.size()); }
  std::string_view raw(uint64_t length) {
    require(length <= rest_.size(), "it ends too early");
    const std::string_view bytes = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return bytes;
  }
  std::string_view string() { return raw(varint()); }

  void version(uint8_t supported) {
    const uint8_t found = u8();
    if (found != supported) throw Error(EIO, "{} has the unknown version {}", what_, found);
  }
  void require(bool condition, const char* problem) const {
    if (!condition) fail(problem);
  }
  void finish() const { require(done(), "it has trailing bytes"); }
  bool done() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }

 private:
  static constexpr size_t kMaxVarintBytes = 10;

  // Out of line, so that the checks are small enough to be inlined.
  [[noreturn, gnu::noinline]] void fail(const char* problem) const {
    throw Error(EIO, "{} is damaged: {}", what_, problem);
  }

  std::string_view rest_;
  const char* what_;
};

}  // namespace tandem

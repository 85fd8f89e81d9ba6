#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

#include "kv/base/codec.h"

// Keys whose bytewise order is the order of their fields. Unlike values, they are big-endian.
namespace tandem::kv {

template <std::unsigned_integral T>
void append_number(std::string& key, T value) {
  char bytes[sizeof(uint64_t)];
  store_le<uint64_t>(bytes, __builtin_bswap64(value));
  key.append(std::end(bytes) - sizeof value, sizeof value);
}

template <std::unsigned_integral T>
T take_number(Decoder& key) {
  uint64_t value = 0;
  for (const unsigned char byte : key.raw(sizeof(T))) value = value << 8 | byte;
  return static_cast<T>(value);
}

// Any bytes. A string sorts before every longer one that starts with it, whatever follows.
void append_string(std::string& key, std::string_view text);
std::string take_string(Decoder& key);

// The first key after all that start with `prefix`, which must not consist of 0xff alone.
std::string after_prefix(std::string prefix);

// The first key after `key`.
inline std::string after(std::string key) { return std::move(key += '\0'); }

}  // namespace tandem::kv

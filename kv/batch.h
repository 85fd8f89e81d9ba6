#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "kv/base/codec.h"

namespace tandem::kv {

// It does not own its bytes.
struct Change {
  std::string_view key;
  std::optional<std::string_view> value;  // None: erase.
};

// Changes to keys, sorted. The last change to a key replaces those before it.
class Batch {
 public:
  using Changes = std::map<std::string, std::optional<std::string>, std::less<>>;  // None: erase.

  void put(std::string key, std::string value) { set(std::move(key), std::move(value)); }
  void erase(std::string key) { set(std::move(key), std::nullopt); }

  // Null if the batch does not change the key.
  const std::optional<std::string>* find(std::string_view key) const;
  const Changes& changes() const { return changes_; }
  bool empty() const { return changes_.empty(); }
  uint64_t memory_bytes() const { return memory_bytes_; }

  void encode(Encoder& out) const;
  static Batch decode(Decoder& in);

 private:
  void set(std::string key, std::optional<std::string> value);

  Changes changes_;
  uint64_t memory_bytes_ = 0;
};

}  // namespace tandem::kv

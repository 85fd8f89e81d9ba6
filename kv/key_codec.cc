#include "kv/key_codec.h"

#include <algorithm>

namespace tandem::kv {

// 0 ends a string, so the bytes 0 and 1 are written as 1 1 and 1 2.
void append_string(std::string& key, std::string_view text) {
  size_t plain = 0;
  // These searches are much quicker than the loop, which few names need.
  for (size_t i = std::min(text.find('\0'), text.find('\1')); i < text.size(); ++i) {
    if (static_cast<unsigned char>(text[i]) > 1) continue;
    key.append(text.substr(plain, i - plain));
    key += '\1';
    key += static_cast<char>(text[i] + 1);
    plain = i + 1;
  }
  key.append(text.substr(plain));
  key += '\0';
}

std::string take_string(Decoder& key) {
  std::string text;
  for (uint8_t byte = key.u8(); byte != 0; byte = key.u8()) {
    if (byte == 1) {
      byte = key.u8() - 1;
      key.require(byte <= 1, "a name has a bad escape");
    }
    text += static_cast<char>(byte);
  }
  return text;
}

std::string after_prefix(std::string prefix) {
  while (!prefix.empty() && prefix.back() == '\xff') prefix.pop_back();
  TANDEM_ASSERT(!prefix.empty());
  prefix.back() = static_cast<char>(static_cast<unsigned char>(prefix.back()) + 1);
  return prefix;
}

}  // namespace tandem::kv

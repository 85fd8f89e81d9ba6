#pragma once

#include <span>
#include <string>
#include <string_view>

namespace tandem::fuzz {

// One decoder of on-disk bytes.
struct Codec {
  std::string_view group;  // The fuzzer that covers it.
  const char* name;
  // Decodes, uses the result as the store would, and encodes it again. Damage throws Error.
  std::string (*recode)(std::string_view bytes);
  std::string (*sample)();
};

std::span<const Codec> codecs();

// False if the decoder refuses the bytes. Aborts if it takes them but cannot keep their meaning.
bool accepts(const Codec& codec, std::string_view bytes);

}  // namespace tandem::fuzz

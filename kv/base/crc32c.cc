#include "kv/base/crc32c.h"

#include <isa-l/crc.h>

#include <algorithm>

namespace tandem {

uint32_t crc32c(std::string_view bytes, uint32_t seed) {
  constexpr size_t kMaxStep = size_t{1} << 30;  // ISA-L takes the length as an int.
  uint32_t state = ~seed;
  while (!bytes.empty()) {
    const size_t step = std::min(bytes.size(), kMaxStep);
    auto* data = reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data()));
    state = crc32_iscsi(data, static_cast<int>(step), state);
    bytes.remove_prefix(step);
  }
  return ~state;
}

}  // namespace tandem

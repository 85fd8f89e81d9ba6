#include "objectstore/transaction.h"

#include <algorithm>
#include <cstring>

#include "kv/base/error.h"

namespace tandem {

uint64_t Payload::size() const {
  uint64_t total = 0;
  for (const std::string_view piece : pieces) total += piece.size();
  return total;
}

void Payload::copy_out(uint64_t offset, uint64_t length, char* out) const {
  for (const std::string_view piece : pieces) {
    if (length == 0) break;
    if (offset >= piece.size()) {
      offset -= piece.size();
      continue;
    }
    const uint64_t step = std::min(length, piece.size() - offset);
    std::memcpy(out, piece.data() + offset, step);
    out += step;
    length -= step;
    offset = 0;
  }
  TANDEM_ASSERT(length == 0);
}

std::string_view Payload::contiguous_at(uint64_t offset) const {
  for (const std::string_view piece : pieces) {
    if (offset < piece.size()) return piece.substr(offset);
    offset -= piece.size();
  }
  return {};
}

uint32_t Transaction::add(const CollectionId& collection) {
  collections.push_back(collection);
  return static_cast<uint32_t>(collections.size() - 1);
}

Target Transaction::add(const CollectionId& collection, ObjectId object) {
  objects.push_back(std::move(object));
  return {add(collection), static_cast<uint32_t>(objects.size() - 1)};
}

}  // namespace tandem

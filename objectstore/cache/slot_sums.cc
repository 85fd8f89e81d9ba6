#include "objectstore/cache/slot_sums.h"

#include <isa-l/crc64.h>

#include "kv/base/units.h"
#include "objectstore/base/keys.h"

namespace tandem::slot_sums {
namespace {

constexpr uint8_t kSlotSumVersion = 1;

}  // namespace

void put(kv::Batch& batch, uint64_t slot, const char* block) {
  batch.put(keys::numbered(keys::kSlotSum, slot), encode(sum_of(block)));
}

std::optional<uint64_t> find(const kv::Database& database, uint64_t slot) {
  const std::optional<std::string> bytes = database.get(keys::numbered(keys::kSlotSum, slot));
  return bytes ? std::optional(decode(*bytes)) : std::nullopt;
}

uint64_t sum_of(const char* block) {
  return crc64_ecma_refl(0, reinterpret_cast<const unsigned char*>(block), kBlockBytes);
}

std::string encode(uint64_t sum) {
  std::string bytes;
  Encoder out(bytes);
  out.u8(kSlotSumVersion);
  out.u64(sum);
  return bytes;
}

uint64_t decode(std::string_view bytes) {
  Decoder in(bytes, "the checksum of a cache slot");
  in.version(kSlotSumVersion);
  const uint64_t sum = in.u64();
  in.finish();
  return sum;
}

}  // namespace tandem::slot_sums

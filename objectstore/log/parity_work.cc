#include "objectstore/log/parity_work.h"

#include <algorithm>

#include "kv/base/crc32c.h"

namespace tandem {

void ParityWork::add_writes(const ArrayGeometry& geometry, std::span<const DataWrite> writes) {
  std::vector<Chunk> chunks;
  for (const DataWrite& write : writes) {
    for (uint64_t i = 0; i < write.extent.count; ++i) {
      chunks.push_back({write.extent.start + i, write.memory + i * kBlockBytes});
    }
  }
  std::ranges::sort(chunks, {}, &Chunk::address);
  const uint32_t width = geometry.data_chunks;
  for (std::span<const Chunk> rest = chunks; !rest.empty();) {
    const bool is_whole = geometry.position_of(rest[0].address) == 0 && rest.size() >= width &&
                          rest[width - 1].address == rest[0].address + (width - 1);
    if (is_whole) {
      whole.insert(whole.end(), rest.begin(), rest.begin() + width);
    } else {
      log(geometry, rest[0], crc32c({rest[0].memory, kBlockBytes}), Kind::written);
    }
    rest = rest.subspan(is_whole ? width : 1);
  }
}

void ParityWork::log(const ArrayGeometry& geometry, Chunk chunk, uint32_t crc, Kind kind) {
  const uint32_t seat = geometry.place_of(chunk.address).seat;
  logged.push_back({chunk, crc, seat, kind, log_stripes.add(seat)});
}

void ParityWork::append(const ParityWork& other) {
  whole.insert(whole.end(), other.whole.begin(), other.whole.end());
  owners.insert(owners.end(), other.owners.begin(), other.owners.end());
  for (const Logged& chunk : other.logged) {
    logged.emplace_back(chunk).log_stripe = log_stripes.add(chunk.seat);
    round = other.round;
  }
}

}  // namespace tandem

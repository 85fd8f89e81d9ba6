#include "objectstore/object/volume_read.h"

#include <cstring>

namespace tandem {
namespace {

// An RBD object is one request: a disk that has to seek would start on any of several, and come
// back for the rest.
constexpr size_t kMaxRequestBlocks = 1024;

}  // namespace

void VolumeRead::add(Address address, uint32_t crc, uint32_t skip, std::span<char> out) {
  TANDEM_ASSERT(!out.empty() && skip + out.size() <= kBlockBytes);
  if (!parts_.io.volume().contains({address, 1})) {
    return damage_.add(out, {fmt::format("block {} is beyond the volume's end", address.value)});
  }
  char spare[kBlockBytes];
  char* whole = out.size() == kBlockBytes ? out.data() : spare;
  if (parts_.pending.read(address, whole) ||
      (caching_ != BlockIo::Caching::bypass && parts_.cache.read(address, whole))) {
    if (whole != out.data()) std::memcpy(out.data(), whole + skip, out.size());
    ++parts_.counters.cache_hits;
    return;
  }
  wanted_.push_back({{address, crc, parts_.io.locate(address, caching_)}, skip, out});
}

void VolumeRead::request(IoBatch& batch) {
  TANDEM_ASSERT(requests_.empty());
  for (std::span<Wanted> rest(wanted_.data(), wanted_.size()); !rest.empty();) {
    const auto [volume, place] = rest[0].source;
    bool direct = is_block_aligned(rest[0].out.data());
    size_t count = 0;
    for (; count < std::min(rest.size(), kMaxRequestBlocks); ++count) {
      const Wanted& block = rest[count];
      if (block.source.volume != volume || block.source.place != place + count) break;
      direct &= block.out.size() == kBlockBytes &&
                block.out.data() == rest[0].out.data() + count * kBlockBytes;
    }
    Buffer bounce = direct ? Buffer() : Buffer(count * kBlockBytes);
    char* memory = direct ? rest[0].out.data() : bounce.data();
    volume->read(batch, {place, count}, memory);
    requests_.push_back({rest.first(count), memory, std::move(bounce)});
    rest = rest.subspan(count);
  }
}

void VolumeRead::deliver(bool arrived) {
  for (const Request& request : requests_) {
    for (size_t i = 0; i < request.blocks.size(); ++i) {
      const Wanted& block = request.blocks[i];
      char* memory = request.memory + i * kBlockBytes;
      if (!verify(block, memory, arrived)) continue;
      if (caching_ == BlockIo::Caching::fill) parts_.cache.insert(block.address, memory);
      if (memory != block.out.data()) {
        std::memcpy(block.out.data(), memory + block.skip, block.out.size());
      }
    }
  }
  parts_.counters.cache_misses += wanted_.size();
}

// Returns whether the memory holds the block, if need be after it was read again.
bool VolumeRead::verify(const Wanted& block, char* memory, bool arrived) {
  if (arrived && parts_.io.verify(block, memory)) {
    if (caching_ == BlockIo::Caching::fill) parts_.io.offer(block, memory);
    return true;
  }
  std::optional<BlockIo::Damage> damage = parts_.io.read_again(block, memory);
  if (damage) damage_.add(block.out, std::move(*damage));
  return !damage;
}

}  // namespace tandem

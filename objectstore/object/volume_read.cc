#include "objectstore/object/volume_read.h"

#include <algorithm>
#include <cstring>

namespace tandem {
namespace {

// An RBD object is one request: a disk that has to seek would start on any of several, and come
// back for the rest.
constexpr size_t kMaxRequestBlocks = 1024;
// An HDD passes over so many sooner than it changes tracks.
constexpr uint64_t kMaxGapBlocks = 32;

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
  uint64_t spare_gap_blocks = 0;
  if (parts_.io.seeks()) {
    const auto place = [this](const Wanted& block) {
      return std::pair(block.source.volume != &parts_.io.volume(), block.source.place);
    };
    if (!std::ranges::is_sorted(wanted_, {}, place)) std::ranges::stable_sort(wanted_, {}, place);
    // This bounds the memory that gaps take.
    spare_gap_blocks = std::max<uint64_t>(wanted_.size(), kMaxRequestBlocks / 4);
  }
  for (std::span<Wanted> rest(wanted_.data(), wanted_.size()); !rest.empty();) {
    const std::span<Wanted> blocks = rest.first(count_neighbours(rest, spare_gap_blocks));
    const auto [volume, place] = blocks[0].source;
    const Extent extent{place, blocks.back().source.place - place + 1};
    bool direct = extent.count == blocks.size() && is_block_aligned(blocks[0].out.data());
    for (size_t i = 0; direct && i < blocks.size(); ++i) {
      direct = blocks[i].out.size() == kBlockBytes &&
               blocks[i].out.data() == blocks[0].out.data() + i * kBlockBytes;
    }
    Buffer bounce = direct ? Buffer() : Buffer(extent.count * kBlockBytes);
    char* memory = direct ? blocks[0].out.data() : bounce.data();
    volume->read(batch, extent, memory);
    requests_.push_back({blocks, memory, std::move(bounce)});
    rest = rest.subspan(blocks.size());
  }
}

// How many of the first blocks one request can take.
size_t VolumeRead::count_neighbours(std::span<const Wanted> blocks,
                                    uint64_t& spare_gap_blocks) const {
  const auto [volume, first] = blocks[0].source;
  const uint64_t max_gap = volume == &parts_.io.volume() ? kMaxGapBlocks : 0;
  size_t count = 1;
  for (; count < blocks.size() && blocks[count].source.volume == volume; ++count) {
    const Address place = blocks[count].source.place;
    const uint64_t gap = place - blocks[count - 1].source.place - 1;
    if (gap > std::min(max_gap, spare_gap_blocks) || place - first >= kMaxRequestBlocks) break;
    spare_gap_blocks -= gap;
  }
  return count;
}

void VolumeRead::deliver(bool arrived) {
  for (const Request& request : requests_) {
    const Address first = request.blocks[0].source.place;
    for (const Wanted& block : request.blocks) {
      char* memory = request.memory + (block.source.place - first) * kBlockBytes;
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

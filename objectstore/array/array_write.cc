#include "objectstore/array/array_write.h"

namespace tandem {
namespace {

using StripeChunks = std::array<char*, ec::Codec::kMaxChunks>;

Buffer add_whole_stripes(Array& array, std::span<const ParityWork::Chunk> chunks, ChunkIos& ios) {
  const ArrayGeometry& geometry = array.geometry;
  const uint64_t count = chunks.size() / geometry.data_chunks;
  if (count == 0) return {};
  Buffer parity(count * geometry.parity * kBlockBytes);
  StripeChunks memory;
  for (uint64_t i = 0; i < count; ++i) {
    const auto data = chunks.subspan(i * geometry.data_chunks, geometry.data_chunks);
    const uint64_t stripe = geometry.stripe_of(data[0].address);
    for (uint32_t position = 0; position < geometry.ssds(); ++position) {
      memory[position] = position < data.size()
                             ? const_cast<char*>(data[position].memory)
                             : parity.data() + ((position - data.size()) * count + i) * kBlockBytes;
      ios.push_back({geometry.place_of(stripe, position), memory[position]});
    }
    array.codec.encode(memory, kBlockBytes);
  }
  array.counters.parity_bytes += parity.size();
  return parity;
}

// Each parity log gets the frames and its own parity in one append.
Buffer add_log(Array& array, const ParityWork& work, const EpochPlace& place, ChunkIos& ios) {
  const ArrayGeometry& geometry = array.geometry;
  const uint64_t frames = place.frames.size() / kBlockBytes;
  const uint64_t sectors = frames + work.log_stripes.count();
  Buffer appends(geometry.parity * sectors * kBlockBytes);
  const auto memory_of = [&](uint32_t copy, uint64_t sector) {
    return appends.data() + (copy * sectors + sector) * kBlockBytes;
  };
  std::vector<StripeChunks> stripes(work.log_stripes.count());
  for (const ParityWork::Logged& chunk : work.logged) {
    stripes[chunk.log_stripe][chunk.seat] = const_cast<char*>(chunk.memory);
  }
  for (uint32_t copy = 0; copy < geometry.parity; ++copy) {
    std::memcpy(memory_of(copy, 0), place.frames.data(), place.frames.size());
    for (uint64_t i = 0; i < sectors; ++i) {
      ios.push_back({geometry.log_place(copy, place.sector + i), memory_of(copy, i)});
      if (i >= frames) stripes[i - frames][geometry.ssds() + copy] = memory_of(copy, i);
    }
  }
  for (const StripeChunks& stripe : stripes) array.log_codec.encode(stripe, kBlockBytes);
  for (uint64_t i = 0; i < frames; ++i) {
    ios.push_back({geometry.log_place(geometry.parity, place.sector + i), memory_of(0, i)});
  }
  array.counters.parity_log_bytes += appends.size();
  return appends;
}

}  // namespace

void write_with_parity(Array& array, const ParityWork& work, std::optional<EpochPlace> place) {
  ChunkIos ios;
  const Buffer parity = add_whole_stripes(array, work.whole, ios);
  const Buffer appends = place ? add_log(array, work, *place, ios) : Buffer();
  for (const ParityWork::Logged& chunk : work.logged) {
    if (chunk.kind != ParityWork::Kind::written) continue;
    ios.push_back({array.geometry.place_of(chunk.address), const_cast<char*>(chunk.memory)});
  }
  array.members.write(ios);
  array.index.add(work, place ? std::optional(place->sector + place->frames.size() / kBlockBytes)
                              : std::nullopt);
}

}  // namespace tandem

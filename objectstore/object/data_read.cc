#include "objectstore/object/data_read.h"

#include <algorithm>
#include <cstring>

namespace tandem {

void DataRead::add(BlockMap& map, ByteRange range, char* out) {
  uint64_t reached = range.offset;
  const auto memory_at = [&](uint64_t offset) { return out + (offset - range.offset); };
  const auto zero_until = [&](uint64_t end) { std::memset(memory_at(reached), 0, end - reached); };
  for (const auto& loaded : map.within(range)) {
    const SectionView& view = loaded.second;
    const Section& section = view.section;
    for_each_block(section.held() & view.touched_by(range), [&](uint32_t block) {
      const ByteRange part = intersect(view.range_of(block), range);
      zero_until(part.offset);
      reached = part.end();
      // Replay may be overwriting a covered block, or a crash may have torn it.
      if (!view.covers(part)) add_block(section, block, part, memory_at(part.offset));
    });
    for (const JournalEntry& whole : view.entries) {
      const auto [part, position] = whole.clipped(range);
      if (part.length > 0) journal_.add(position, {memory_at(part.offset), part.length});
    }
  }
  zero_until(range.end());
}

void DataRead::add_block(const Section& section, uint32_t block, ByteRange part, char* out) {
  const std::span<char> memory(out, part.length);
  if (has(section.lost, block)) {
    damage_.add(memory, {fmt::format("the block at offset {} was lost to damage", part.offset)});
  } else if (has(section.compressed, block)) {
    blobs_.add(section.blob_of(block), block, part.offset % kBlockBytes, memory);
  } else {
    volume_.add(section.addresses[block], section.crcs[block], part.offset % kBlockBytes, memory);
  }
}

void DataRead::run(const ReadAhead* ahead) {
  // All that is not in memory is requested together.
  IoBatch batch;
  volume_.request(batch);
  const size_t volume_requests = batch.size();
  if (caching_ != Caching::bypass) journal_.look_in_memory(ahead);
  journal_.request(batch);
  io_.run(batch, volume_.blocks() + journal_.pieces(), ahead ? Arm::Work::sweep : Arm::Work::read);

  // Each block is checked against its checksum, and a bad one is read again or repaired.
  const auto for_volume = batch.requests().first(volume_requests);
  volume_.deliver(std::ranges::none_of(for_volume, &IoRequest::error));
  blobs_.deliver();

  // The journal comes second, because its bytes are newer than those of the blocks.
  journal_.deliver();
  if (caching_ == Caching::fill && !damage_.any()) journal_.fill_cache();
}

}  // namespace tandem

#include "objectstore/cache/cached_block_io.h"

namespace tandem {
namespace {

bool takes_only_dirty_blocks(BlockIo::Caching caching) {
  return caching == BlockIo::Caching::bypass || caching == BlockIo::Caching::stream;
}

}  // namespace

bool CachedBlockIo::is_stream(keys::Inode inode, ByteRange range, Advice advice) {
  if ((advice & kAdviseWillNeed) != 0) return false;
  return (advice & kAdviseSequential) != 0 || streams_.is_stream(inode, range);
}

BlockIo::Source CachedBlockIo::locate(Address address, Caching caching) {
  const auto entry = cache_.map.find(
      address, caching == Caching::fill ? CacheMap::Use::count : CacheMap::Use::none);
  const bool only_dirty =
      takes_only_dirty_blocks(caching) || cache_.mode() == CacheMode::passthrough;
  if (!entry || (only_dirty && !entry->dirty)) return {&volume(), address};
  ++counters_.cache_read_hits;
  return {&cache_.slots, {entry->slot}};
}

bool CachedBlockIo::verify(const Block& block, const char* memory) {
  // A reader holds no slot, so another block may have taken this one meanwhile.
  return block.matches(memory) &&
         (!is_from_a_slot(block) || cache_.holds(block.address, block.source.place.value));
}

void CachedBlockIo::offer(const Block& block, const char* memory) {
  if (is_from_a_slot(block) || cache_.mode() == CacheMode::passthrough) return;
  cache_.offer(block.address, memory);
}

std::optional<BlockIo::Damage> CachedBlockIo::read_again(const Block& block, char* memory) {
  const SsdCache::Copy copy =
      cache_.read_again(database_, block.address, block.crc, is_from_a_slot(block), memory);
  if (copy == SsdCache::Copy::good) return std::nullopt;
  std::optional<Damage> damage =
      is_from_a_slot(block)
          ? Damage{fmt::format("block {} is damaged in the cache on {}, and {} does not have it",
                               block.address.value, cache_.slots.name(),
                               volume().name_at(block.address))}
          : BlockIo::read_again(block, memory);
  if (damage) damage->io_error |= copy == SsdCache::Copy::unreadable;
  return damage;
}

}  // namespace tandem

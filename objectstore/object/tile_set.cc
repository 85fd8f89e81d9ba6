#include "objectstore/object/tile_set.h"

#include "kv/base/crc32c.h"
#include "objectstore/base/compressor_library.h"

namespace tandem {
namespace {

bool is_all_zeros(std::string_view bytes) {
  return bytes[0] == 0 && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0;
}

}  // namespace

TileSet::TileSet(Draft& draft, int64_t pool, uint64_t most_bytes)
    : draft_(draft), pool_(pool), memory_(std::make_shared<Buffer>(most_bytes)) {}

bool TileSet::add_blob(Algorithm algorithm, uint64_t offset, std::string_view bytes, BlockMask live,
                       uint32_t allowance) {
  TANDEM_ASSERT(offset % kSectionBytes + bytes.size() <= kSectionBytes && live != 0);
  const std::span<char> room =
      memory_->span().subspan(blocks_ * kBlockBytes).first(allowance * kBlockBytes);
  const std::optional<size_t> length = is_all_zeros(bytes) ? 0
                                       : room.empty()      ? std::optional<size_t>()
                                                           : compress(algorithm, bytes, room);
  Counters& counters = draft_.parts().counters;
  ++(length ? counters.compressed_tiles : counters.incompressible_tiles);
  if (!length) return false;
  std::memset(room.data() + *length, 0, round_up(*length, kBlockBytes) - *length);
  Blob& blob = add_tile(offset, *length).blob;
  blob.algorithm = algorithm;
  blob.blocks = bytes.size() / kBlockBytes;
  blob.live = live;
  return true;
}

void TileSet::add_raw(uint64_t offset, std::string_view block) {
  TANDEM_ASSERT(block.size() == kBlockBytes && (blocks_ + 1) * kBlockBytes <= memory_->size());
  block.copy(memory_of(blocks_), kBlockBytes);
  add_tile(offset, kBlockBytes).is_raw = true;
}

TileSet::Tile& TileSet::add_tile(uint64_t offset, size_t stored_bytes) {
  TANDEM_ASSERT(extents_.empty() && offset % kBlockBytes == 0);
  Tile& tile = tiles_.emplace_back(Tile{round_down(offset, kSectionBytes)});
  tile.blob.first = static_cast<int32_t>(offset % kSectionBytes / kBlockBytes);
  tile.blob.bytes = stored_bytes;
  tile.blob.stored.resize(divide_up(stored_bytes, kBlockBytes));
  for (Blob::Stored& stored : tile.blob.stored) {
    stored.crc = crcs_.emplace_back(crc32c({memory_of(blocks_++), kBlockBytes}));
  }
  return tile;
}

void TileSet::allocate() {
  if (blocks_ == 0) return;
  draft_.allocate(pool_, blocks_, extents_);
  auto extent = extents_.begin();
  uint64_t used = 0;
  for (Tile& tile : tiles_) {
    for (Blob::Stored& stored : tile.blob.stored) {
      if (used == extent->count) {
        ++extent;
        used = 0;
      }
      stored.address = extent->start + used++;
    }
  }
}

void TileSet::write_with_record(bool cache) {
  uint64_t block = 0;
  for (const Extent& extent : extents_) {
    DataWrite write{extent, memory_of(block), memory_};
    uint32_t chained_crc = 0;
    for (uint64_t i = 0; i < extent.count; ++i, ++block) {
      chained_crc = DataCheck::chain(chained_crc, crcs_[block]);
      if (cache) draft_.parts().cache.insert(extent.start + i, memory_of(block));
    }
    draft_.write(std::move(write), chained_crc);
  }
}

void TileSet::for_each_stored(const std::function<void(Address, const char*)>& visit) const {
  uint64_t block = 0;
  for (const Extent& extent : extents_) {
    for (uint64_t i = 0; i < extent.count; ++i) visit(extent.start + i, memory_of(block++));
  }
}

}  // namespace tandem

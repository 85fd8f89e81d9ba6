#include "objectstore/array/array_storage.h"

#include "kv/base/codec.h"
#include "kv/base/crc32c.h"
#include "objectstore/array/array_read.h"
#include "objectstore/array/array_write.h"

namespace tandem {

kv::FileExtents ArrayStorage::allocate(uint64_t blocks) {
  Extents extents;
  if (!array_.allocator.allocate_metadata(blocks, extents)) {
    throw Error(ENOSPC, "no space is left for metadata on the array");
  }
  return file_extents(kv::Tier::primary, extents);
}

void ArrayStorage::release(const kv::FileExtents& extents) {
  for (const auto& extent : extents) array_.allocator.release(extent_of(extent));
}

uint64_t ArrayStorage::mark_used(const kv::FileExtents& extents) {
  uint64_t taken = 0;
  for (const auto& extent : extents) {
    taken += extent.count - array_.allocator.mark_metadata(extent_of(extent));
  }
  return taken;
}

uint32_t ArrayStorage::checksum(Address address, const char* block) const {
  return crc32c({block, kContentBytes},
                static_cast<uint32_t>(array_.roster.label().salt + address.value));
}

void ArrayStorage::read(const kv::FileExtents& extents, char* memory) {
  std::vector<BlockRead> blocks;
  for (const auto& extent : extents) {
    if (extent.block + extent.count > array_.geometry.blocks()) {
      throw Error(EIO, "the metadata is damaged: it names block {} beyond the array's end",
                  extent.block);
    }
    for (uint64_t i = 0; i < extent.count; ++i) blocks.push_back({{extent.block + i}});
  }
  const Buffer staged(blocks.size() * kBlockBytes);
  for (size_t i = 0; i < blocks.size(); ++i) blocks[i].memory = staged.data() + i * kBlockBytes;
  read_blocks(array_, blocks);
  for (const BlockRead& block : blocks) {
    const auto matches = [&](const char* bytes) {
      return load_le<uint32_t>(bytes + kContentBytes) == checksum(block.address, bytes);
    };
    if (!(block.read && matches(block.memory)) &&
        !repair_block(array_, block.address, block.memory, matches)) {
      throw Error(EIO, "block {} of the array has more damage than parity can repair",
                  block.address.value);
    }
    std::memcpy(memory, block.memory, kContentBytes);
    memory += kContentBytes;
  }
}

void ArrayStorage::write(const kv::FileExtents& extents, const char* memory) {
  ParityWork work;
  for (const auto& extent : extents) {
    for (uint64_t i = 0; i < extent.count; ++i) work.whole.push_back({{extent.block + i}});
  }
  const size_t count = work.whole.size();
  while (work.whole.size() % array_.geometry.data_chunks != 0) {
    work.whole.push_back({work.whole.back().address + 1});
  }
  const Buffer staged = Buffer::zeros(work.whole.size() * kBlockBytes);
  for (size_t i = 0; i < work.whole.size(); ++i) {
    char* block = staged.data() + i * kBlockBytes;
    work.whole[i].memory = block;
    if (i >= count) continue;
    std::memcpy(block, memory + i * kContentBytes, kContentBytes);
    store_le(block + kContentBytes, checksum(work.whole[i].address, block));
  }
  write_with_parity(array_, work, std::nullopt);
  array_.counters.metadata_write_bytes += count * kBlockBytes;
}

std::string ArrayStorage::load_root() {
  const std::lock_guard lock(root_mutex_);
  std::optional<std::string> root = root_.load();
  if (!root) throw Error(EIO, "all copies of the metadata root on the array are gone");
  return std::move(*root);
}

void ArrayStorage::store_root(std::string_view root) {
  const std::lock_guard lock(root_mutex_);
  root_.store(root);
  array_.members.record_losses();
}

void ArrayStorage::heal_root() {
  const std::lock_guard lock(root_mutex_);
  root_.heal();
  array_.members.record_losses();
}

}  // namespace tandem

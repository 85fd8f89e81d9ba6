#pragma once

#include "objectstore/array/array.h"
#include "objectstore/array/mirrored_record.h"
#include "objectstore/space/metadata_storage.h"

namespace tandem {

// RocksDB's files on an array: in whole stripes, with the root on every SSD.
//
// RocksDB cannot say which block it found damaged. So each ends with a checksum of its own.
class ArrayStorage final : public MetadataStorage {
 public:
  explicit ArrayStorage(Array& array) : array_(array), root_(array.roster, kRootPlace) {}

  uint64_t block_content_bytes() const override { return kContentBytes; }
  kv::FileExtents allocate(uint64_t blocks) override;
  void release(const kv::FileExtents& extents) override;
  uint64_t free_primary_blocks() override { return array_.allocator.empty_blocks(); }
  void read(const kv::FileExtents& extents, char* memory) override;
  void write(const kv::FileExtents& extents, const char* memory) override;
  std::string load_root() override;
  void store_root(std::string_view root) override;

  uint64_t mark_used(const kv::FileExtents& extents) override;
  bool on_data_volume(const kv::FileExtent& /*extent*/) const override { return true; }
  void heal_root() override;

 private:
  static constexpr uint64_t kContentBytes = kBlockBytes - 4;

  uint32_t checksum(Address address, const char* block) const;

  Array& array_;
  std::mutex root_mutex_;
  MirroredRecord root_;  // Guarded by root_mutex_.
};

}  // namespace tandem

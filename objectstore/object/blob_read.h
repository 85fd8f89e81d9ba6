#pragma once

#include <vector>

#include "objectstore/object/blob.h"
#include "objectstore/object/volume_read.h"

namespace tandem {

// The part of a DataRead that comes from blobs. Their stored blocks come through its VolumeRead.
class BlobRead {
 public:
  BlobRead(VolumeRead& volume, ReadDamage& damage) : volume_(volume), damage_(damage) {}

  // Asks for the bytes from `skip` on of one of the blob's live blocks. The blob must stay in
  // place.
  void add(const Blob& blob, uint32_t block, uint32_t skip, std::span<char> out);
  // Expands the blobs, once the stored blocks have been delivered.
  void deliver();

 private:
  struct Part {
    size_t offset;  // In what the blob expands to.
    std::span<char> out;
  };
  struct Wanted {
    const Blob* blob;
    Buffer stored;
    std::vector<Part> parts;
  };

  Wanted& wanted_of(const Blob& blob);
  bool expand_parts(const Wanted& wanted);

  VolumeRead& volume_;
  ReadDamage& damage_;
  std::vector<Wanted> wanted_;
  Buffer expanded_;
};

}  // namespace tandem

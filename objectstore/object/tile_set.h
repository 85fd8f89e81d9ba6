#pragma once

#include <memory>
#include <vector>

#include "objectstore/object/blob.h"
#include "objectstore/object/draft.h"

namespace tandem {

// New blobs for one object, and single blocks that leave a blob. They lie in one piece of memory,
// and so go to the volume together.
class TileSet {
 public:
  struct Tile {
    uint64_t section_offset;  // Within the object.
    Blob blob;
    bool is_raw = false;  // Its one stored block is its one live block, as it is.
  };

  // It takes up to so many bytes, before compression.
  TileSet(Draft& draft, int64_t pool, uint64_t most_bytes);

  // Adds whole blocks that start at `offset` and lie in one section, unless they need more than
  // `allowance` blocks. Returns whether it has. Those that are not `live` must hold zeros.
  bool add_blob(Algorithm algorithm, uint64_t offset, std::string_view bytes, BlockMask live,
                uint32_t allowance);
  void add_raw(uint64_t offset, std::string_view block);

  // Gives the stored blocks their addresses. Nothing is added afterwards.
  void allocate();
  // Has them go out with the draft's record. With `cache`, they stay in the data cache.
  void write_with_record(bool cache);
  // Visits the address and the memory of each, for a caller that writes them itself.
  void for_each_stored(const std::function<void(Address, const char*)>& visit) const;

  const std::vector<Tile>& tiles() const { return tiles_; }

 private:
  Tile& add_tile(uint64_t offset, size_t stored_bytes);
  char* memory_of(uint64_t block) const { return memory_->data() + block * kBlockBytes; }

  Draft& draft_;
  const int64_t pool_;
  const std::shared_ptr<Buffer> memory_;
  uint64_t blocks_ = 0;
  std::vector<Tile> tiles_;
  std::vector<uint32_t> crcs_;
  Extents extents_;
};

}  // namespace tandem

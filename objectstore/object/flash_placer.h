#pragma once

#include <optional>

#include "objectstore/object/placer.h"
#include "objectstore/space/zone_allocator.h"

namespace tandem {

// Keeps an object's blocks on an SSD in a zone of their own, though in any order. Overwriting or
// removing the object then empties that zone, so large writes find long runs without any cleaning.
class FlashPlacer final : public Placer {
 public:
  explicit FlashPlacer(ZoneAllocator& allocator) : allocator_(allocator) {}

  bool uses_journal() const override { return false; }
  Placement place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                  ByteRange blocks) const override;

 private:
  std::optional<Address> find_place(BlockMap& map, ByteRange blocks) const;

  ZoneAllocator& allocator_;
};

}  // namespace tandem

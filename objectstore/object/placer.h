#pragma once

#include "objectstore/object/draft.h"

namespace tandem {

// New places for some blocks of an object.
struct Placement {
  Extents extents;   // For the blocks in ascending order.
  bool tidy = true;  // It leaves the cleaner nothing to do.
};

// Decides where on the volume an object's new blocks go. Thread-safe.
class Placer {
 public:
  virtual ~Placer() = default;

  // Whether small writes wait in the journal, so that replay can put them in their place.
  virtual bool uses_journal() const = 0;
  // Allocates for a range of whole blocks.
  virtual Placement place(Draft& draft, int64_t pool, const Onode& onode, BlockMap& map,
                          ByteRange blocks) const = 0;
};

// Every write goes to fresh blocks, and any will do.
class LoosePlacer final : public Placer {
 public:
  bool uses_journal() const override { return false; }

  Placement place(Draft& draft, int64_t pool, const Onode& /*onode*/, BlockMap& /*map*/,
                  ByteRange blocks) const override {
    Placement placement;
    draft.allocate(pool, blocks.length / kBlockBytes, placement.extents);
    return placement;
  }
};

}  // namespace tandem

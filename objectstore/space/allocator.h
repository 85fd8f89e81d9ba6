#pragma once

#include <optional>

#include "kv/base/error.h"
#include "objectstore/addresses.h"
#include "objectstore/base/bitmap.h"

namespace tandem {

// Which blocks of a volume may be handed out. Thread-safe.
class Allocator {
 public:
  virtual ~Allocator() = default;

  // Appends `count` blocks to `out`, unless fewer than `keep` would stay free.
  virtual bool allocate(uint64_t count, uint64_t keep, Extents& out) = 0;
  // The same for a few blocks that will be read together with those at `near`.
  virtual bool allocate_near(Address /*near*/, uint64_t count, uint64_t keep, Extents& out) {
    return allocate(count, keep, out);
  }
  // Takes exactly these blocks if all are free, under the same condition.
  virtual bool claim(Extent extent, uint64_t keep) = 0;

  void release(Extent extent) {
    const uint64_t released = mark(extent, false);
    TANDEM_ASSERT(released == extent.count);
  }
  // For blocks that were never written, with the round() from before they were taken.
  virtual void give_back(Extent extent, Round /*round*/) { release(extent); }
  // For mounting. Returns how many of the blocks it changed.
  virtual uint64_t mark(Extent extent, bool used) = 0;

  // The same for the set bits of a page of the space map.
  virtual void mark_used(Address first, const Bitmap& page) {
    page.for_each_span([&](uint64_t bit, uint64_t count) { mark({first + bit, count}, true); });
  }
  // Takes the runs that can be discarded in the next zone where some were freed. Nothing if there
  // is none, or if a zone has more than `most` blocks. put_back() must follow.
  virtual std::optional<Extents> take_freed(uint64_t most) = 0;
  virtual void put_back(const Extents& extents) = 0;

  virtual uint64_t blocks() const = 0;
  virtual uint64_t free_blocks() const = 0;
  // What allocate() could give once background work has made all free blocks writable. It is 0
  // where they are writable anyway.
  virtual uint64_t reachable_blocks(uint64_t /*keep*/) const { return 0; }
  // The most that allocate() can give now, where that is bounded by more than the free blocks.
  virtual uint64_t writable_blocks() const { return UINT64_MAX; }
  virtual uint64_t memory_bytes() const = 0;
  virtual Round round() const { return 0; }

 protected:
  // Stored extents are not trusted.
  void check(Extent extent) const {
    if (extent.count <= blocks() && extent.start.value <= blocks() - extent.count) return;
    throw Error(EIO, "the metadata is damaged: block {} is beyond the end of its volume",
                extent.start.value);
  }
};

}  // namespace tandem

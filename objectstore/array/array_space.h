#pragma once

#include "objectstore/array/stripe_allocator.h"
#include "objectstore/space/space.h"

namespace tandem {

// An array's reserve. Its metadata needs empty stripes, which may never come back once objects have
// had them. So it keeps more than another store does, and what the metadata may yet grow by.
class ArraySpace final : public Space {
 public:
  ArraySpace(StripeAllocator& stripes, const Ledger& ledger, const MetadataStorage& storage,
             const kv::FileStore& files)
      : Space(stripes, ledger, storage, files), stripes_(stripes) {}

  uint64_t reserve_blocks() const override { return floor_blocks() + base_reserve_blocks() / 2; }

  uint64_t floor_blocks() const override {
    return 2 * least_for_metadata() +
           minus(stripes_.blocks() / kDataPerMetadata, stripes_.metadata_blocks());
  }

  int64_t spare_blocks() const override {
    // This lets Ceph see it coming if the metadata runs out first.
    const auto room = static_cast<int64_t>(stripes_.empty_blocks() - least_for_metadata());
    return std::min(Space::spare_blocks(), room * static_cast<int64_t>(kDataPerMetadata));
  }

 private:
  uint64_t blocks_for_metadata(uint64_t /*freed_blocks*/) const override {
    return stripes_.empty_blocks();
  }

  const StripeAllocator& stripes_;
};

}  // namespace tandem

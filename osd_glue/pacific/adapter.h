#pragma once

#include "osd_glue/adapter/adapter.h"
#include "osd_glue/pacific/omap_iterator.h"

namespace tandem::glue {

class ReleaseAdapter final : public Adapter {
 public:
  using Adapter::Adapter;

  std::shared_ptr<ObjectMapIteratorImpl> get_omap_iterator(CollectionHandle& handle,
                                                           const ghobject_t& object) override {
    return OmapIterator::over(omap_cursor(handle, object));
  }
};

}  // namespace tandem::glue

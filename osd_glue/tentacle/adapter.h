#pragma once

#include "osd_glue/adapter/adapter.h"

namespace tandem::glue {

class ReleaseAdapter final : public Adapter {
 public:
  using Adapter::Adapter;

  void refresh_perf_counters() override { refresh_counters(); }
  int mount_readonly() override { return mount_as(/*read_only=*/true); }
  int umount_readonly() override { return umount(); }

  int omap_iterate(CollectionHandle& handle, const ghobject_t& object, OmapStart start,
                   OmapVisitor visit) override {
    std::optional<OmapCursor> cursor = omap_cursor(handle, object);
    if (!cursor) return -ENOENT;
    if (start.kind == OmapStart::kAfterKey) {
      cursor->seek_after(start.key);
    } else {
      cursor->seek(start.key);
    }
    // The visitor may call the store, or throw to its own caller.
    for (; cursor->valid(); cursor->next()) {
      if (visit(cursor->key(), cursor->value()) == OmapStep::stop) return 1;
    }
    return 0;
  }
};

}  // namespace tandem::glue

#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "osd_glue/adapter/buffers.h"
#include "osd_glue/adapter/omap_cursor.h"
#include "osd_glue/pacific/store_slots.h"

namespace tandem::glue {

// How Pacific and Reef walk an omap.
class OmapIterator final : public ObjectMapIteratorImpl {
 public:
  // Null without a cursor.
  static std::shared_ptr<ObjectMapIteratorImpl> over(std::optional<OmapCursor> cursor) {
    return cursor ? std::make_shared<OmapIterator>(std::move(*cursor)) : nullptr;
  }
  explicit OmapIterator(OmapCursor cursor) : cursor_(std::move(cursor)) {}

  int seek_to_first() override { return lower_bound({}); }
  int upper_bound(const std::string& key) override {
    cursor_.seek_after(key);
    return 0;
  }
  int lower_bound(const std::string& key) override {
    cursor_.seek(key);
    return 0;
  }
  bool valid() override { return cursor_.valid(); }
  int next() override {
    cursor_.next();
    return 0;
  }
  std::string key() override { return cursor_.key(); }
  ceph::bufferlist value() override { return to_bufferlist(cursor_.value()); }
  int status() override { return 0; }

 private:
  OmapCursor cursor_;
};

}  // namespace tandem::glue

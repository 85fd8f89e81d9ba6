#pragma once

#include <optional>
#include <string>

#include "objectstore/store.h"
#include "osd_glue/adapter/osd_log.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Walks an object's omap a page at a time and holds nothing of the engine's in between, so the
// object may change or vanish meanwhile.
//
// A failed read stops the OSD: most of Ceph's loops ignore status(), and would copy a shortened
// omap to other OSDs.
class OmapIterator final : public ObjectMapIteratorImpl {
 public:
  OmapIterator(Store& store, const OsdLog& log, ObjectId object);

  int seek_to_first() override { return lower_bound({}); }
  int upper_bound(const std::string& key) override { return lower_bound(key + '\0'); }
  int lower_bound(const std::string& key) override;
  bool valid() override;
  int next() override;
  std::string key() override { return current().first; }
  ceph::bufferlist value() override;
  int status() override { return 0; }

 private:
  // Most callers want a few entries, while scrub and recovery want them all.
  static constexpr size_t kFirstPageEntries = 8;
  static constexpr size_t kMaxPageEntries = 1024;
  static constexpr size_t kMaxPageBytes = kMiB;

  void load_page(const std::string& first);
  const OmapEntries::value_type& current();

  Store& store_;
  OsdLog log_;
  ObjectId object_;
  OmapEntries page_;
  size_t position_ = 0;
  size_t page_entries_ = kFirstPageEntries;  // For the next page.
  std::optional<std::string> next_page_start_ = "";
};

}  // namespace tandem::glue

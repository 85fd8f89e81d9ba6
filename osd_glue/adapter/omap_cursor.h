#pragma once

#include <optional>
#include <string>

#include "objectstore/store.h"
#include "osd_glue/adapter/osd_log.h"

namespace tandem::glue {

// Walks an object's omap a page at a time and holds nothing of the engine's in between, so the
// object may change or vanish meanwhile.
//
// A failed read stops the OSD: most of Ceph's loops ignore errors, and would copy a shortened
// omap to other OSDs.
class OmapCursor {
 public:
  // It starts at the first key.
  OmapCursor(Store& store, const OsdLog& log, ObjectId object);

  // To the first key that is not less.
  void seek(const std::string& key);
  void seek_after(const std::string& key) { seek(key + '\0'); }
  bool valid();
  void next();
  // These last until the cursor moves.
  const std::string& key() { return current().first; }
  const std::string& value() { return current().second; }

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

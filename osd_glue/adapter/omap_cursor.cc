#include "osd_glue/adapter/omap_cursor.h"

#include <algorithm>
#include <utility>

namespace tandem::glue {

OmapCursor::OmapCursor(Store& store, const OsdLog& log, ObjectId object)
    : store_(store), log_(log), object_(std::move(object)) {}

void OmapCursor::seek(const std::string& key) {
  next_page_start_ = key;
  page_entries_ = kFirstPageEntries;
  page_.clear();
  position_ = 0;
}

bool OmapCursor::valid() {
  if (position_ == page_.size() && next_page_start_) load_page(*next_page_start_);
  return position_ < page_.size();
}

void OmapCursor::next() {
  if (valid()) ++position_;
}

const OmapEntries::value_type& OmapCursor::current() {
  if (!valid()) log_.abort("reading omap", "the iterator is past the last key");
  return page_[position_];
}

void OmapCursor::load_page(const std::string& first) {
  page_ = log_.or_abort("reading omap", [&] {
    return store_.omap_scan(object_, first, page_entries_).value_or(OmapEntries());
  });
  position_ = 0;
  if (page_.size() < page_entries_) {
    next_page_start_.reset();
    return;
  }
  next_page_start_ = page_.back().first + '\0';
  size_t bytes = 1;
  for (const auto& [key, value] : page_) bytes += key.size() + value.size();
  const size_t fitting = std::max<size_t>(page_entries_ * kMaxPageBytes / bytes, 1);
  page_entries_ = std::min({page_entries_ * 4, fitting, kMaxPageEntries});
}

}  // namespace tandem::glue

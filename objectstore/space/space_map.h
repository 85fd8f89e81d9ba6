#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "kv/database.h"
#include "objectstore/addresses.h"
#include "objectstore/base/bitmap.h"

// The stored map of the blocks that hold object data: a bitmap, cut into pages. Records carry
// only their changes to it, and a checkpoint folds those in.
namespace tandem::space_map {

inline constexpr uint64_t kPageBlocks = 2048;

struct Change {
  Extent extent;
  bool used;
};

using VisitPage = std::function<void(Address first, const Bitmap& page)>;

void for_each_page(kv::Database& database, const VisitPage& visit);
void for_each_used(kv::Database& database, const std::function<void(Extent)>& visit);
// Adds to `batch` the pages that result from the changes, in their order.
void fold(const kv::Database& database, const std::vector<Change>& changes, kv::Batch& batch);

std::string encode_page(const Bitmap& page);
Bitmap decode_page(std::string_view bytes);

}  // namespace tandem::space_map

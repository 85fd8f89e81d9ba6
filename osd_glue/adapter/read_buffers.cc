#include "osd_glue/adapter/read_buffers.h"

#include <algorithm>

#include "kv/base/units.h"

namespace tandem::glue {
namespace {

constexpr unsigned kMinBytes = 256 * kKiB;
constexpr unsigned kBufferBytes = 4 * kMiB;  // An RBD object.
constexpr size_t kMaxBuffers = 8;

}  // namespace

ceph::bufferptr ReadBuffers::take(unsigned bytes) {
  if (bytes < kMinBytes || bytes > kBufferBytes) return ceph::buffer::create_page_aligned(bytes);

  const std::lock_guard lock(mutex_);
  auto unused = std::ranges::find(kept_, 1, &ceph::bufferptr::raw_nref);
  if (unused == kept_.end()) {
    if (kept_.size() == kMaxBuffers) return ceph::buffer::create_page_aligned(bytes);
    unused = kept_.emplace(kept_.end(), ceph::buffer::create_page_aligned(kBufferBytes));
  }
  // Ceph remembers in a buffer the last checksum that it took of it.
  ceph::bufferlist whole;
  whole.push_back(*unused);
  whole.invalidate_crc();
  return {*unused, 0, bytes};
}

}  // namespace tandem::glue

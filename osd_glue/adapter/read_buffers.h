#pragma once

#include <mutex>
#include <vector>

#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Memory for the results of reads. A few large buffers are used again once Ceph has let go of
// them, because the kernel would have to map and clear each page of a fresh one. Thread-safe.
class ReadBuffers {
 public:
  // Page-aligned, with any content.
  ceph::bufferptr take(unsigned bytes);

 private:
  std::mutex mutex_;
  std::vector<ceph::bufferptr> kept_;  // Guarded by mutex_.
};

}  // namespace tandem::glue

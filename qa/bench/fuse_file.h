#pragma once

#define FUSE_USE_VERSION 35

#include <fuse3/fuse_lowlevel.h>

#include <cstdint>
#include <functional>

namespace tandem::bench {

// A FUSE filesystem whose mount point is itself its one file. Requests may be answered in any
// order.
struct FuseFile {
  uint64_t size_bytes = 0;
};

// Mounts the file over `path`, and calls `loop` until that returns. `operations` get `file` as
// their user data. False if it cannot be mounted; libfuse has then said why.
bool serve_file(const char* path, FuseFile& file, fuse_lowlevel_ops operations,
                const std::function<void(fuse_session*)>& loop);

template <typename File>
File& file_of(fuse_req_t request) {
  return static_cast<File&>(*static_cast<FuseFile*>(fuse_req_userdata(request)));
}

}  // namespace tandem::bench

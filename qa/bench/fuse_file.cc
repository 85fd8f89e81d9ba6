#include "qa/bench/fuse_file.h"

#include <sys/stat.h>

#include <cerrno>

namespace tandem::bench {
namespace {

void on_init(void* /*file*/, fuse_conn_info* connection) {
  // The server does the queueing, so the kernel should hold nothing back.
  connection->max_background = connection->congestion_threshold = 1024;
  connection->want &= ~(FUSE_CAP_SPLICE_READ | FUSE_CAP_AUTO_INVAL_DATA);
}

void on_getattr(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* /*file*/) {
  struct stat status{};
  status.st_mode = S_IFREG | 0600;
  status.st_nlink = 1;
  status.st_size = static_cast<off_t>(file_of<FuseFile>(request).size_bytes);
  fuse_reply_attr(request, &status, 1e9);
}

}  // namespace

bool serve_file(const char* path, FuseFile& file, fuse_lowlevel_ops operations,
                const std::function<void(fuse_session*)>& loop) {
  operations.init = on_init;
  operations.getattr = on_getattr;
  char* words[] = {program_invocation_name, nullptr};
  fuse_args arguments = FUSE_ARGS_INIT(1, words);
  fuse_session* session = fuse_session_new(&arguments, &operations, sizeof operations, &file);
  if (!session || fuse_set_signal_handlers(session) != 0 ||
      fuse_session_mount(session, path) != 0) {
    return false;
  }
  loop(session);
  fuse_session_unmount(session);
  fuse_session_destroy(session);
  return true;
}

}  // namespace tandem::bench

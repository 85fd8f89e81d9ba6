// tandem-rbd-file: serves an RBD image as a file, with many requests in flight.
#include <rados/librados.h>
#include <rbd/librbd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>

#include "qa/bench/fuse_file.h"

namespace tandem::bench {
namespace {

struct ServedImage : FuseFile {
  rbd_image_t image = nullptr;
};

struct Pending {
  enum class Kind { read, write, flush };

  fuse_req_t request;
  Kind kind;
  std::string bytes;
};

// It runs on one of librbd's threads.
void reply(rbd_completion_t completion, void* context) {
  const std::unique_ptr<Pending> pending(static_cast<Pending*>(context));
  const ssize_t result = rbd_aio_get_return_value(completion);
  rbd_aio_release(completion);
  if (result < 0 || pending->kind == Pending::Kind::flush) {
    fuse_reply_err(pending->request, result < 0 ? static_cast<int>(-result) : 0);
  } else if (pending->kind == Pending::Kind::write) {
    fuse_reply_write(pending->request, pending->bytes.size());
  } else {
    fuse_reply_buf(pending->request, pending->bytes.data(), result);
  }
}

// librbd reports every failure through the completion.
void start(fuse_req_t request, Pending::Kind kind, off_t offset, std::string bytes) {
  rbd_image_t image = file_of<ServedImage>(request).image;
  auto* pending = new Pending{request, kind, std::move(bytes)};
  rbd_completion_t completion = nullptr;
  rbd_aio_create_completion(pending, reply, &completion);
  if (kind == Pending::Kind::flush) {
    rbd_aio_flush(image, completion);
  } else if (kind == Pending::Kind::write) {
    rbd_aio_write(image, offset, pending->bytes.size(), pending->bytes.data(), completion);
  } else {
    rbd_aio_read(image, offset, pending->bytes.size(), pending->bytes.data(), completion);
  }
}

fuse_lowlevel_ops image_operations() {
  using enum Pending::Kind;
  fuse_lowlevel_ops ops{};
  ops.read = [](fuse_req_t request, fuse_ino_t, size_t length, off_t offset, fuse_file_info*) {
    start(request, read, offset, std::string(length, '\0'));
  };
  ops.write = [](fuse_req_t request, fuse_ino_t, const char* data, size_t length, off_t offset,
                 fuse_file_info*) { start(request, write, offset, {data, length}); };
  ops.fsync = [](fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
    start(request, flush, 0, {});
  };
  return ops;
}

void require(int result, const char* action) {
  if (result >= 0) return;
  std::fprintf(stderr, "tandem-rbd-file: cannot %s: %s\n", action, std::strerror(-result));
  std::_Exit(1);
}

}  // namespace
}  // namespace tandem::bench

int main(int argc, char** argv) {
  using namespace tandem::bench;
  if (argc != 4) {
    std::fputs(
        "Usage: tandem-rbd-file FILE POOL IMAGE\n"
        "Mounts the image over the existing FILE until it is unmounted or interrupted. Put a loop\n"
        "device with direct I/O on it. The cluster is that of CEPH_CONF and CEPH_ARGS.\n",
        stderr);
    return 2;
  }
  rados_t cluster = nullptr;
  rados_ioctx_t pool = nullptr;
  ServedImage served;
  require(rados_create(&cluster, nullptr), "start librados");
  require(rados_conf_read_file(cluster, nullptr), "read Ceph's configuration");
  require(rados_conf_parse_env(cluster, nullptr), "parse CEPH_ARGS");
  require(rados_connect(cluster), "connect to the cluster");
  require(rados_ioctx_create(cluster, argv[2], &pool), "open the pool");
  require(rbd_open(pool, argv[3], &served.image, nullptr), "open the image");
  require(rbd_get_size(served.image, &served.size_bytes), "get the image's size");
  const bool mounted = serve_file(argv[1], served, image_operations(), [&](fuse_session* session) {
    fuse_session_loop(session);
    // No reply may come once the session is gone.
    rbd_close(served.image);
  });
  if (!mounted) rbd_close(served.image);
  rados_ioctx_destroy(pool);
  rados_shutdown(cluster);
  return mounted ? 0 : 1;
}

#include "tools/ceph/image.h"

#include "tools/ceph/connection.h"

namespace tandem::tools {

Image::Image(rados_t cluster, const std::string& pool, const std::string& name) {
  check_ceph(rados_conf_set(cluster, "rbd_cache", "false"), "rbd_cache");
  rados_ioctx_t context = nullptr;
  check_ceph(rados_ioctx_create(cluster, pool.c_str(), &context), "cannot open pool " + pool);
  pool_.reset(context);
  rbd_image_t image = nullptr;
  check_ceph(rbd_open(context, name.c_str(), &image, nullptr), "cannot open image " + name);
  image_.reset(image);
}

std::string Image::read(uint64_t offset, size_t length) {
  std::string bytes(length, '\0');
  const ssize_t count = rbd_read(image_.get(), offset, length, bytes.data());
  check_ceph(count, "cannot read the image");
  bytes.resize(count);
  return bytes;
}

void Image::write(uint64_t offset, std::string_view bytes) {
  check_ceph(rbd_write(image_.get(), offset, bytes.size(), bytes.data()), "cannot write the image");
}

}  // namespace tandem::tools

#pragma once

#include <rbd/librbd.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace tandem::tools {

// An open RBD image with no cache: each call is answered by the OSDs.
class Image {
 public:
  Image(rados_t cluster, const std::string& pool, const std::string& name);

  std::string read(uint64_t offset, size_t length);
  void write(uint64_t offset, std::string_view bytes);

 private:
  std::unique_ptr<void, decltype(&rados_ioctx_destroy)> pool_{nullptr, rados_ioctx_destroy};
  std::unique_ptr<void, decltype(&rbd_close)> image_{nullptr, rbd_close};
};

}  // namespace tandem::tools

#pragma once

#include <cstdint>
#include <forward_list>
#include <string>
#include <string_view>

#include "objectstore/transaction.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// Reads Ceph's encodings from a list of buffers, copying only what lies across two of them.
// Throws EINVAL where the list ends too soon.
class BufferReader {
 public:
  using Copies = std::forward_list<std::string>;

  // The views handed out point into `list` or `copies`.
  BufferReader(const ceph::bufferlist& list, Copies& copies)
      : next_buffer_(list.buffers().begin()), remaining_(list.length()), copies_(copies) {}

  template <typename T>
  T value() {
    T result;
    copy(reinterpret_cast<char*>(&result), sizeof result);
    return result;
  }

  // Both read a length and that many bytes. The payload shares the buffers and never copies.
  std::string_view blob();
  Payload payload();

 private:
  void require(size_t length) const;
  // Up to `length` bytes, which is not 0, from one buffer.
  std::string_view take(size_t length);
  void copy(char* out, size_t length);

  ceph::bufferlist::buffers_t::const_iterator next_buffer_;
  const ceph::bufferptr* buffer_ = nullptr;
  std::string_view unread_;  // Of buffer_.
  size_t remaining_;
  Copies& copies_;
};

}  // namespace tandem::glue

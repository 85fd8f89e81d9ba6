#pragma once

#include <boost/container/small_vector.hpp>
#include <cstdint>
#include <forward_list>
#include <memory>
#include <string>
#include <string_view>

#include "objectstore/transaction.h"
#include "osd_glue/ceph_abi.h"

namespace tandem::glue {

// A payload that points into Ceph's buffers and keeps them alive.
class SharedBytes {
 public:
  void append(std::string_view piece, const ceph::bufferptr& buffer) {
    payload_.pieces.push_back(piece);
    buffers_->push_back(buffer);
  }
  Payload take() && {
    payload_.owner = std::move(buffers_);
    return std::move(payload_);
  }

 private:
  using Buffers = boost::container::small_vector<ceph::bufferptr, 2>;

  Payload payload_;
  std::shared_ptr<Buffers> buffers_ = std::make_shared<Buffers>();
};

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

  // Reads a length and that many bytes.
  std::string_view blob();
  // Never copies.
  void share(size_t length, SharedBytes& out);

  Copies& copies() const { return copies_; }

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

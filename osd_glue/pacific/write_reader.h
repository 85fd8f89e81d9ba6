#pragma once

#include "osd_glue/adapter/buffer_reader.h"

namespace tandem::glue {

// Takes the bytes of a transaction's writes, in order. In Pacific and Reef each follows its length
// among the other payloads.
class WriteReader {
 public:
  WriteReader(const ceph::os::Transaction& /*source*/, BufferReader& payloads)
      : payloads_(payloads) {}

  void read(const ceph::os::OpRecord& /*write*/, SharedBytes& out) {
    payloads_.share(payloads_.value<uint32_t>(), out);
  }

 private:
  BufferReader& payloads_;
};

}  // namespace tandem::glue

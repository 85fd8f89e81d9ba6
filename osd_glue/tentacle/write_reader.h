#pragma once

#include <algorithm>

#include "kv/base/units.h"
#include "osd_glue/adapter/buffer_reader.h"

namespace tandem::glue {

// Takes the bytes of a transaction's writes, in order. One OSD can queue both formats, since each
// transaction has the one that all of its PG's OSDs understand.
class WriteReader {
 public:
  WriteReader(const ceph::os::Transaction& source, BufferReader& payloads)
      : paged_(source.is_paged()), payloads_(payloads), pages_(source.pages, payloads.copies()) {}

  void read(const ceph::os::OpRecord& write, SharedBytes& out) {
    if (!paged_) return payloads_.share(payloads_.value<uint32_t>(), out);
    constexpr uint64_t kPageBytes = ceph::os::Transaction::kPageBytes;
    const uint64_t length = write.len;
    const uint64_t head = std::min(length, -write.off % kPageBytes);
    const uint64_t middle = round_down(length - head, kPageBytes);
    payloads_.share(head, out);
    pages_.share(middle, out);
    payloads_.share(length - head - middle, out);
  }

 private:
  const bool paged_;
  BufferReader& payloads_;
  BufferReader pages_;
};

}  // namespace tandem::glue

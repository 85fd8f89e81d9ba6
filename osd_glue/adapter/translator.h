#pragma once

#include <span>

#include "objectstore/transaction.h"
#include "osd_glue/adapter/buffer_reader.h"
#include "osd_glue/ceph_abi.h"
#include "osd_glue/release/write_reader.h"

namespace tandem::glue {

// Turns Ceph's transactions into one of the engine's. It keeps its memory from one call to the
// next, so each thread should have its own.
class Translator {
 public:
  // The result points into `sources` and lasts until release(). Throws for an unknown op.
  const Transaction& translate(std::span<const ceph::os::Transaction> sources);
  void release();

 private:
  // Where one source's entries lie in a table of the result.
  struct TablePart {
    uint32_t first = 0;
    uint32_t size = 0;

    uint32_t operator[](uint32_t index) const;
  };

  void add_tables(const ceph::os::Transaction& source);
  void add_op(const ceph::os::OpRecord& record, BufferReader& payloads, WriteReader& writes,
              Advice advice);
  template <typename SetOp>
  void add_pairs(Target target, uint32_t count, BufferReader& payloads);

  Transaction result_;
  BufferReader::Copies copies_;
  TablePart collections_;
  TablePart objects_;
};

}  // namespace tandem::glue

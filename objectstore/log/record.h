#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "kv/batch.h"
#include "objectstore/addresses.h"
#include "objectstore/journal/journal_edit.h"
#include "objectstore/log/cache_edit.h"
#include "objectstore/space/ledger.h"

namespace tandem {

// Blocks that go out together with their record. Recovery reads them to see that they arrived.
struct DataCheck {
  Extent extent;
  uint32_t crc = 0;  // Over the blocks' own checksums; see chain().

  static uint32_t chain(uint32_t crc, uint32_t block_crc);
};

// A block of an array that is in one of its epoch's log stripes.
struct LoggedBlock {
  Address address;
  uint32_t crc = 0;
};

// What one transaction does to the metadata. Applying it needs no read.
struct Record {
  kv::Batch changes;
  Extents allocated;
  Extents freed;  // After `allocated`: a block can be in both.
  std::vector<DataCheck> checks;
  std::vector<LoggedBlock> logged;
  std::vector<JournalEdit> journal_edits;
  std::vector<CacheEdit> cache_edits;
  Accounts account_changes;
  uint64_t payload_bytes = 0;  // Its share of the epoch's journal data.

  void encode(Encoder& out) const;
  static Record decode(Decoder& in);
};

}  // namespace tandem

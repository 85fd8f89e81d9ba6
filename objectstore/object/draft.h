#pragma once

#include <mutex>
#include <vector>

#include "objectstore/base/inodes.h"
#include "objectstore/base/lock_table.h"
#include "objectstore/log/commit.h"
#include "objectstore/log/epoch_sink.h"
#include "objectstore/object/compression_policies.h"
#include "objectstore/object/data_read.h"
#include "objectstore/object/omap_garbage.h"
#include "objectstore/object/owner_index.h"
#include "objectstore/transaction.h"

namespace tandem {

// The volume has the blocks that a draft needs, but not in stripes or bands that can be written.
struct NotReady : Error {
  explicit NotReady(uint64_t needed_blocks)
      : Error(ENOSPC, "the OSD cannot make {} bytes writable at once", needed_blocks * kBlockBytes),
        blocks(needed_blocks) {}

  uint64_t blocks;
};

struct NoRoomForMetadata : Error {
  explicit NoRoomForMetadata(std::string_view where = "the OSD")
      : Error(ENOSPC, "no space is left on {} for metadata", where) {}
};

// Data that a draft needs could not be read, for an I/O error that may pass.
struct Unreadable : Error {
  explicit Unreadable(std::string_view cause) : Error(EIO, "{}", cause) {}
};

class Placer;

// A commit being made. Nobody else sees it until the log takes it, and if that never happens
// the blocks that it took go back. For one thread.
class Draft {
 public:
  // What is needed to change objects. They must outlive the draft.
  struct Parts {
    kv::Database& database;
    const BlockMap::Parts& maps;
    const DataRead::Parts& reads;
    Inodes& inodes;
    const Volume& volume;
    Allocator& allocator;
    const Placer& placer;
    const CompressionPolicies& policies;
    const OwnerIndex& owners;
    LockTable& share_locks;
    OmapGarbage& garbage;
    PendingData& pending;
    BlockCache& cache;
    const EpochSink& sink;
    Counters& counters;
    const Health& health;
  };

  // Its allocations leave `keep_blocks` free.
  Draft(const Parts& parts, uint64_t keep_blocks) : parts_(parts), keep_blocks_(keep_blocks) {
    commit_.parity.round = parts.allocator.round();
  }
  ~Draft();
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  const Parts& parts() const { return parts_; }
  Record& record() { return commit_.record; }
  kv::Batch& changes() { return commit_.record.changes; }
  const std::string& payload() const { return commit_.payload; }

  // Whether the store has more than that many keys in [first, end).
  bool has_more_keys(const std::string& first, const std::string& end, size_t count) const;
  // Visits the entries of [first, end) as the draft leaves them, in no order.
  void scan(const std::string& first, const std::string& end, const kv::Database::Visitor& visit);

  // ENOSPC if there are too few, and NotReady if they must be reopened first.
  void allocate(int64_t pool, uint64_t count, Extents& out, std::optional<Address> near = {});
  bool claim(int64_t pool, Extent extent);
  // The blocks go out with the record, and can be read from now on.
  void write(DataWrite write, uint32_t chained_crc);
  // Adds the data to the record's payload, and returns its position there.
  LogPosition journal(const Payload& data);
  void add_owner(int64_t pool, Address address) { owner_changes_.push_back({address, pool, 1}); }
  // `blob_bytes` is what the block holds of a blob, if it is one of those.
  void drop_owner(int64_t pool, Address address, bool shared, uint32_t blob_bytes = 0);

  // From now on, data that cannot be read is given up in place of throwing Unreadable.
  void give_up_unreadable() { gives_up_unreadable_ = true; }
  bool gives_up_unreadable() const { return gives_up_unreadable_; }
  // From now on, an HDD takes data where that is quickest, and leaves it to the cleaner.
  void append_writes() { appends_writes_ = true; }
  bool appends_writes() const { return appends_writes_; }
  // The line is logged if the draft commits.
  void report_loss(uint64_t blocks, std::string line);

  // Completes the record. From here on it holds the pages of the share table that it changes.
  Commit& finish();
  // To be called when the log has taken the commit.
  void committed();

 private:
  struct OwnerChange {
    Address address;
    int64_t pool;
    int change;
    uint32_t blob_bytes = 0;
  };

  void record_allocation(int64_t pool, Extent extent);
  void count_owners();

  const Parts& parts_;
  const uint64_t keep_blocks_;
  Commit commit_;
  std::vector<OwnerChange> owner_changes_;
  std::optional<LockTable::Guard> share_locks_;
  uint64_t journal_writes_ = 0;
  uint64_t large_journal_writes_ = 0;
  uint64_t lost_blocks_ = 0;
  std::vector<std::string> loss_reports_;
  bool gives_up_unreadable_ = false;
  bool appends_writes_ = false;
  bool committed_ = false;
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "kv/file_store.h"
#include "objectstore/media.h"
#include "objectstore/space/ledger.h"

namespace tandem {

// Who may take the data volume's free blocks, and when freed ones come back. Thread-safe.
//
// A reserve is kept from object data. Its first half serves work that frees as much as it takes,
// such as an overwrite. Its second half belongs to RocksDB, so that a full store can still mount,
// delete and compact. On an array, metadata needs empty stripes, which may never come back. So more
// is kept there, and what metadata may yet grow by.
class Space {
 public:
  // What is allowed for the metadata of object data.
  static constexpr uint64_t kDataPerMetadata = 64;

  // While it lives, no freed block comes back. One at a time.
  class Hold {
   public:
    explicit Hold(Space& space);
    ~Hold();
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;

   private:
    Space& space_;
  };

  Space(const Media& media, const Ledger& ledger, const kv::FileStore& files)
      : allocator_(media.allocator),
        stripes_(media.array ? &media.array->allocator : nullptr),
        ledger_(ledger),
        storage_(media.storage),
        files_(files) {}

  uint64_t reserve_blocks() const;
  // What an allocation for object data must leave free.
  uint64_t floor_blocks() const;
  // How far object data may still grow; negative once it has eaten into the reserve.
  int64_t spare_blocks() const;
  // Once that many more blocks are freed, and that much is written and compacted.
  bool has_room_for_metadata(uint64_t freed_blocks, uint64_t buffered_bytes) const;

  // The blocks were freed by that epoch, and are reused once it has settled.
  void free_after(Sequence sequence, Extents extents);
  void settle(Sequence sequence);
  uint64_t unsettled_blocks() const { return unsettled_blocks_; }

 private:
  void release_settled();
  uint64_t compaction_blocks() const;
  uint64_t base_reserve_blocks() const;
  uint64_t least_for_metadata() const { return base_reserve_blocks() / 2 + compaction_blocks(); }

  Allocator& allocator_;
  const StripeAllocator* const stripes_;  // The same, on an array.
  const Ledger& ledger_;
  const MetadataStorage& storage_;
  const kv::FileStore& files_;

  std::mutex mutex_;  // Guards the next three.
  std::deque<std::pair<Sequence, Extents>> unsettled_;
  Sequence settled_ = 0;
  bool held_ = false;
  std::atomic<uint64_t> unsettled_blocks_ = 0;
};

}  // namespace tandem

#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "kv/file_store.h"
#include "objectstore/space/allocator.h"
#include "objectstore/space/ledger.h"
#include "objectstore/space/metadata_storage.h"

namespace tandem {

// Who may take the data volume's free blocks, and when freed ones come back. Thread-safe.
//
// A reserve is kept from object data. Its first half serves work that frees as much as it takes,
// such as an overwrite. Its second half belongs to RocksDB, so that a full store can still mount,
// delete and compact.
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

  Space(Allocator& allocator, const Ledger& ledger, const MetadataStorage& storage,
        const kv::FileStore& files)
      : allocator_(allocator), ledger_(ledger), storage_(storage), files_(files) {}
  virtual ~Space() = default;

  virtual uint64_t reserve_blocks() const;
  // What an allocation for object data must leave free.
  virtual uint64_t floor_blocks() const;
  // How far object data may still grow; negative once it has eaten into the reserve.
  virtual int64_t spare_blocks() const;
  // Whether RocksDB has room once that many more blocks are freed, and that much is written and
  // compacted.
  virtual bool has_room_for_metadata(uint64_t freed_blocks, uint64_t buffered_bytes) const;
  uint64_t free_blocks() const { return allocator_.free_blocks(); }

  // The blocks were freed by that epoch, and are reused once it has settled.
  void free_after(Sequence sequence, Extents extents);
  void settle(Sequence sequence);
  uint64_t unsettled_blocks() const { return unsettled_blocks_; }

 protected:
  uint64_t base_reserve_blocks() const;
  uint64_t least_for_metadata() const { return base_reserve_blocks() / 2 + compaction_blocks(); }
  uint64_t compaction_blocks() const;

 private:
  // The blocks that RocksDB could take, once that many more are freed.
  virtual uint64_t blocks_for_metadata(uint64_t freed_blocks) const;
  void release_settled();

  Allocator& allocator_;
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

#pragma once

#include <list>

#include "objectstore/background/home_writer.h"
#include "objectstore/background/region_compression.h"
#include "objectstore/background/worker_log.h"
#include "objectstore/base/held_locks.h"
#include "objectstore/space/space.h"

namespace tandem {

// Regions that are compressed together. Work that finds no room, or whose object has changed, is
// left for a later batch.
class CompressionBatch {
 public:
  // They must outlive the batch.
  struct Parts {
    const Draft::Parts& drafts;
    const Space& space;
    LockTable& home_locks;
    LockTable& object_locks;
    WorkerLog& log;
    const Budget& budget;
    Health& health;
  };

  virtual ~CompressionBatch() = default;

  virtual bool has_room() const = 0;
  // If not, a region may have to be added again.
  virtual bool takes_whole_regions() const = 0;
  // Plans for one region of the object, if that still has this inode.
  virtual void add(const std::string& owner, keys::Part region, RegionCompression::Scope scope) = 0;
  // Returns how many regions it has changed.
  virtual size_t carry_out() = 0;
};

// For SSDs: one region, whose new blocks go out with their record, as a client's do.
class EpochCompressionBatch final : public CompressionBatch {
 public:
  // Clients' commits wait behind such an epoch, and their use of the object behind the batch.
  static constexpr uint64_t kMaxBytes = 512 * kKiB;

  explicit EpochCompressionBatch(const Parts& parts) : parts_(parts) {}

  bool has_room() const override { return !work_; }
  bool takes_whole_regions() const override { return false; }
  void add(const std::string& owner, keys::Part region, RegionCompression::Scope scope) override;
  size_t carry_out() override;

 private:
  const Parts& parts_;
  // From the plan to the commit. A look at the map would miss two overwrites of a block that bring
  // back its address and its checksum, and all pages that end in their own CRC have the same one.
  std::optional<LockTable::Guard> lock_;
  std::optional<RegionCompression> work_;
  std::optional<DataRead> read_;
};

// For an HDD: the new blocks are written as replay's are, so that no commit waits for the disk. The
// caller holds the replayer's lock.
class HomeCompressionBatch final : public CompressionBatch {
 public:
  HomeCompressionBatch(const Parts& parts, HomeWriter& writer, const ReadAhead* ahead)
      : parts_(parts), writer_(writer), ahead_(ahead) {
    writer.make_room();
  }

  bool has_room() const override;
  bool takes_whole_regions() const override { return true; }
  void add(const std::string& owner, keys::Part region, RegionCompression::Scope scope) override;
  size_t carry_out() override;

 private:
  uint64_t writable_bytes_left() const;

  const Parts& parts_;
  HomeWriter& writer_;
  const ReadAhead* const ahead_;
  uint64_t bytes_ = 0;  // Of the data that its regions will read.
  HeldLocks home_locks_;
  std::list<RegionCompression> works_;
};

}  // namespace tandem

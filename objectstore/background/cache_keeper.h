#pragma once

#include "objectstore/background/cache_writer.h"
#include "objectstore/background/owner_sums.h"
#include "objectstore/background/replayer.h"

namespace tandem {

// The SSD cache's background work: promotions, and write-back in sweeps across the HDD.
// Thread-safe.
class CacheKeeper final : public Upkeep {
 public:
  CacheKeeper(const CacheWriter::Parts& parts, CacheWriter& writer, Replayer& replayer,
              Clock& clock)
      : parts_(parts),
        writer_(writer),
        replayer_(replayer),
        clock_(clock),
        owner_sums_(parts.database, parts.cache.map, parts.health) {}
  ~CacheKeeper() override { stop(); }

  void start() override;
  void stop() override { parts_.cache.worker.stop(); }

  // Does a batch of each if it is due, and says whether it did.
  bool step();
  // Starts a sweep at full speed, after which nothing that is dirty now will be.
  void flush();
  void set_tree_share(std::optional<double> share);

 private:
  // What becomes of a dirty block.
  enum class Verdict {
    write_back,
    write_back_and_evict,  // Its slot has no checksum.
    evict,                 // Its slot is bad, and the HDD's copy is good.
    leave_dirty,           // Neither copy is good for now.
  };

  double disk_share() const;
  void write_back(size_t blocks);
  bool lacks_a_checksum(const CacheMap::Entry& entry);
  void copy_home(std::span<const CacheMap::Entry> entries);
  Verdict judge(const CacheMap::Entry& entry, const char* block);
  void clean_tree();

  const CacheWriter::Parts parts_;
  CacheWriter& writer_;
  Replayer& replayer_;
  Clock& clock_;
  // The replayer's lock guards all below.
  OwnerSums owner_sums_;
  Address cursor_;
  bool recovering_ = true;   // The first sweep since mount.
  uint64_t unreadable_ = 0;  // In this sweep.
  Clock::Duration resume_at_{};
  Clock::Duration batch_ended_{};
  Clock::Duration batch_time_{};
};

}  // namespace tandem

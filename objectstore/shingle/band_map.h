#pragma once

#include <array>
#include <functional>
#include <set>

#include "kv/base/units.h"
#include "objectstore/space/zone_allocator.h"

namespace tandem {

// How full each band of a shingled volume is, and which are being written. Thread-safe.
//
// Each *stream* has one open band, and takes its blocks in order. A freed block is of no use until
// its whole band is empty.
class BandMap {
 public:
  enum class Stream { clients, replay, cleaning };
  static constexpr size_t kStreams = 3;
  // Only the cleaning may take the last empty bands, or it could make no more.
  static constexpr uint64_t kKeptForCleaning = 2;
  // Those, the streams' open ones, the next one of replay, and one to clean.
  static constexpr uint64_t kReservedBands = kKeptForCleaning + kStreams + 2;

  // While it lives, no stream gets the band, even if that becomes empty.
  class Hold {
   public:
    Hold(BandMap& map, uint64_t band) : map_(map), band_(band), held_(map.set_taken(band, true)) {}
    ~Hold() {
      if (held_) map_.set_taken(band_, false);
    }
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;

    // False if a stream had it already.
    explicit operator bool() const { return held_; }

   private:
    BandMap& map_;
    const uint64_t band_;
    const bool held_;
  };

  // `blocks` has the bit of each block, and must be changed only from here.
  BandMap(ZoneAllocator& blocks, uint64_t band_blocks);

  // Comes after recovery, and has the streams go on in the bands that have most room. `fill_of`
  // gives the blocks that the disk has in a band, if it tells.
  void resume(const std::function<std::optional<uint64_t>(uint64_t band)>& fill_of);

  // No stream gets the band any more, and it is not cleaned.
  void retire(uint64_t band) { set_taken(band, true); }

  bool allocate(Stream stream, uint64_t count, uint64_t keep, Extents& out);
  bool claim(Extent extent, uint64_t keep);
  uint64_t mark(Extent extent, bool used);
  void mark_used(Address first, const Bitmap& page);

  uint64_t writable_blocks(Stream stream) const;
  // Replay cannot wait for room once it has begun a batch, so it is given a band beforehand. False
  // if there is none to spare.
  bool set_band_aside_for_replay();
  uint64_t empty_bands() const;
  uint64_t used_blocks(uint64_t band) const;
  // The band with the fewest used blocks of those that no stream has, unless all are full or empty.
  std::optional<uint64_t> emptiest(const std::set<uint64_t>& except) const;

  // How many of a band's blocks have gone to the disk. Its stream's writer keeps this.
  uint64_t written(uint64_t band) const;
  void set_written(uint64_t band, uint64_t count);

  uint64_t bands() const { return bands_.size(); }
  Extent extent_of(uint64_t band) const { return {{band * band_blocks}, band_blocks}; }

  const ZoneAllocator& blocks;
  const uint64_t band_blocks;

 private:
  struct Band {
    uint32_t used = 0;
    uint32_t written = 0;
    bool taken = false;  // By a stream or a hold.
  };
  struct Open {
    uint64_t band = 0;
    uint64_t room = 0;  // 0 if it has no band.
  };

  Open& open_of(Stream stream) { return open_[static_cast<size_t>(stream)]; }
  uint64_t writable_locked(Stream stream) const;
  uint64_t take_empty(uint64_t near);
  uint64_t mark_locked(Extent extent, bool used);
  void update(uint64_t band);
  // Returns whether that is a change.
  bool set_taken(uint64_t band, bool taken);

  ZoneAllocator& blocks_;
  mutable std::mutex mutex_;  // Guards all below.
  std::vector<Band> bands_;
  std::set<uint64_t> empty_;
  std::array<Open, kStreams> open_;
  std::optional<uint64_t> next_of_replay_;
};

// One stream's view of the bands.
class BandAllocator final : public Allocator {
 public:
  BandAllocator(BandMap& map, BandMap::Stream stream) : map_(map), stream_(stream) {}

  bool allocate(uint64_t count, uint64_t keep, Extents& out) override {
    return map_.allocate(stream_, count, keep, out);
  }
  // It is for recovery alone, since such blocks cannot be written.
  bool claim(Extent extent, uint64_t keep) override { return map_.claim(extent, keep); }
  uint64_t mark(Extent extent, bool used) override {
    check(extent);
    return map_.mark(extent, used);
  }
  void mark_used(Address first, const Bitmap& page) override { map_.mark_used(first, page); }
  std::optional<Extents> take_freed(uint64_t /*most*/) override { return std::nullopt; }
  void put_back(const Extents& /*extents*/) override {}
  uint64_t blocks() const override { return map_.blocks.blocks(); }
  uint64_t free_blocks() const override { return map_.blocks.free_blocks(); }
  uint64_t reachable_blocks(uint64_t keep) const override { return minus(free_blocks(), keep); }
  uint64_t writable_blocks() const override { return map_.writable_blocks(stream_); }
  uint64_t memory_bytes() const override { return map_.blocks.memory_bytes(); }

 private:
  BandMap& map_;
  const BandMap::Stream stream_;
};

}  // namespace tandem

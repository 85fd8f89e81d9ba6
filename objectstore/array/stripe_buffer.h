#pragma once

#include "ec/repair_plan.h"
#include "kv/base/buffer.h"
#include "objectstore/device/chunk_io.h"

namespace tandem {

// Some stripes, or some log stripes, in memory. The chunks of one position lie together, so that
// neighbouring stripes take one request for each member. For one thread.
class StripeBuffer {
 public:
  using Accept = std::function<bool(const char* chunk)>;
  enum class Read { enough, all };

  StripeBuffer(const ec::Codec& codec, size_t capacity);

  void clear() { stripes_.clear(); }
  size_t size() const { return stripes_.size(); }
  // These return its index. A log stripe has its chunks at the positions of their seats.
  size_t add_stripe(const ArrayGeometry& geometry, uint64_t stripe);
  size_t add_log_stripe(const ArrayGeometry& geometry, uint64_t sector,
                        std::span<const Address> chunks);

  char* chunk(size_t index, uint32_t position) const {
    return memory_.data() + (position * capacity_ + index) * kBlockBytes;
  }
  ChunkIo io(size_t index, uint32_t position) const {
    return {places_[index * codec_.chunks() + position], chunk(index, position)};
  }
  void add_ios(size_t index, ec::Mask positions, ChunkIos& out) const;
  // The stripe's positions that lie on these seats.
  ec::Mask on(size_t index, ec::Mask seats) const;
  // Those that have been read.
  ec::Mask known(size_t index) const { return stripes_[index].known; }

  void read(const Roster& roster, const Roster::View& view, Read how_much);
  // From the data chunks.
  void encode(size_t index) const;
  // From the known chunks. False if there are too few.
  bool solve(size_t index, ec::Mask wanted);

  // These three complete the stripe, and return the known chunks that they had to change.
  // Nothing if the known ones disagree, and there are too few to tell which is wrong.
  std::optional<ec::Mask> reconcile(size_t index);
  // Computes all from the lowest known chunks. Nothing if there are too few.
  std::optional<ec::Mask> believe_data(size_t index);
  // Looks for the chunks that give a `target` which is accepted. Nothing if none do.
  std::optional<ec::Mask> search(size_t index, uint32_t target, const Accept& accept);

 private:
  struct Stripe {
    ec::Mask data;
    ec::Mask known = 0;
  };
  using Chunks = std::array<char*, ec::Codec::kMaxChunks>;

  ec::Mask positions(size_t index) const { return stripes_[index].data | codec_.parity_mask(); }
  uint32_t spare(size_t index) const;
  Chunks chunks_of(size_t index) const;
  const ec::RepairPlan* plan(ec::Mask data, ec::Mask known, ec::Mask wanted);
  std::optional<ec::Mask> try_without(size_t index, ec::Mask suspects);
  void take_trial(size_t index, ec::Mask changed);
  char* trial(uint32_t position) const { return trial_.data() + position * kBlockBytes; }

  const ec::Codec& codec_;
  const size_t capacity_;
  const Buffer memory_;
  Buffer trial_;  // One stripe's chunks, as try_without() has computed them.
  std::vector<Stripe> stripes_;
  std::vector<ChunkPlace> places_;
  std::optional<ec::RepairPlan> plan_;  // The last, which the next stripe is likely to need too.
  std::array<ec::Mask, 3> planned_{};
};

}  // namespace tandem

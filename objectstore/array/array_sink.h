#pragma once

#include "objectstore/array/array.h"
#include "objectstore/base/live_options.h"
#include "objectstore/log/epoch_sink.h"

namespace tandem {

// Writes an epoch to an array, with its parity in the log. Each checkpoint is a parity commit.
class ArraySink final : public EpochSink {
 public:
  ArraySink(Array& array, const PendingData& pending, const LiveOptions& options)
      : array_(array), pending_(pending), options_(options) {}

  Device& log_device() override { return array_.log_copy(array_.geometry.parity); }
  std::vector<Device*> other_log_copies() override;

  void prepare(Commit& commit) const override;
  bool accepts(const Commit& commit) const override;
  void write(const Epoch& epoch, const Frames& frames) override;

  bool wants_checkpoint() const override;
  Round end_round() override { return array_.allocator.cut(); }
  void protect_round(Round round) override;
  void release_round(Round round) override { array_.release_round(round); }

  bool recover(const Found& epoch) override;

 private:
  Array& array_;
  const PendingData& pending_;
  const LiveOptions& options_;
};

}  // namespace tandem

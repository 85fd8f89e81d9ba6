#pragma once

#include "kv/base/worker.h"
#include "objectstore/background/compression_batch.h"
#include "objectstore/background/upkeep.h"

namespace tandem {

// Compresses what small writes have left as it came, and takes back the dead parts of blobs. It
// goes in passes over the objects that are marked as untried. Thread-safe.
class Compressor final : public Upkeep {
 public:
  using MakeBatch = std::function<std::unique_ptr<CompressionBatch>()>;

  // Its batches are made under the lock of `host`, if there is one.
  Compressor(const CompressionBatch::Parts& parts, const LiveOptions& options, MakeBatch make_batch,
             Upkeep* host);
  ~Compressor() override { stop(); }

  void start() override;
  void stop() override { worker_.stop(); }
  void note_read() override { note_use(); }
  void admit(uint64_t /*log_bytes*/, const OnWait& /*on_wait*/) override { note_use(); }
  Pause pause() override { return host_ ? Pause() : Pause(mutex_); }

  // Does a batch. False at the end of a pass that has changed nothing.
  bool step();

 private:
  // An object, and the first of its regions that the pass has not dealt with.
  struct Cursor {
    std::string owner;
    uint32_t region = 0;
    uint32_t repeats = 0;  // Of the batches that have had a part of that region.
  };

  void note_use();
  bool step_if_due();
  std::optional<std::string> marked_from(const std::string& owner) const;
  bool add_regions(CompressionBatch& batch);
  void unmark_if_done(const std::string& owner);

  const CompressionBatch::Parts& parts_;
  const LiveOptions& options_;
  Clock& clock_;
  const MakeBatch make_batch_;
  Upkeep* const host_;
  std::atomic<Clock::Duration::rep> last_use_ = 0;
  Clock::Duration next_step_{};  // For its thread alone, as is the next.
  Clock::Duration pass_time_{};  // The work since it last ran out of things to do.
  FairMutex mutex_;              // This or the host's guards the next two.
  Cursor cursor_;
  bool pass_has_worked_ = false;
  Worker worker_;
};

}  // namespace tandem

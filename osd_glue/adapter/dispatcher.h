#pragma once

#include <memory>
#include <span>

#include "objectstore/options.h"
#include "osd_glue/adapter/collections.h"
#include "osd_glue/adapter/finisher.h"
#include "osd_glue/adapter/osd_log.h"

namespace tandem::glue {

// Passes Ceph's callbacks to the threads that run them. It never runs one itself.
class Dispatcher final : public Listener {
 public:
  explicit Dispatcher(const OsdLog& log) : log_(log) {}

  // Both take all of `contexts`.
  void dispatch_now(const Collection& collection, ContextList& contexts);
  // They are dispatched when the engine hands the completion back.
  std::unique_ptr<Completion> dispatch_on_commit(Collection& collection, ContextList& contexts);

  // Waits for the private thread only: an OSD shard may itself be waiting for the store.
  void wait_until_idle() { finisher_.wait_until_idle(); }

  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;

 private:
  void hand_over(ContextQueue* shard_queue, ContextList& contexts);

  OsdLog log_;
  Finisher finisher_;
};

}  // namespace tandem::glue

#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <span>

#include "kv/base/worker.h"
#include "objectstore/options.h"
#include "osd_glue/adapter/collections.h"
#include "osd_glue/adapter/fill_brake.h"
#include "osd_glue/adapter/finisher.h"
#include "osd_glue/adapter/osd_log.h"

namespace tandem::glue {

// Passes Ceph's callbacks to the threads that run them. It never runs one itself.
class Dispatcher final : public Listener {
 public:
  explicit Dispatcher(const OsdLog& log) : log_(log) {}

  // Both take all of `contexts`.
  void dispatch_now(const Collection& collection, ContextList& contexts);
  // They are dispatched when the engine hands the completion back. `bytes` is for the brake.
  std::unique_ptr<Completion> dispatch_on_commit(Collection& collection, ContextList& contexts,
                                                 uint64_t bytes);

  // In between, commits are held back as the FillBrake says. Blocking the writer would not do: it
  // holds a PG's lock, without which the OSD does not get round to noticing that it is full.
  void start_braking(std::function<SpaceUsage()> usage);
  void stop_braking();

  // Waits for the private thread only: an OSD shard may itself be waiting for the store.
  void wait_until_idle() { finisher_.wait_until_idle(); }

  void committed(std::span<std::unique_ptr<Completion>> completions) override;
  void failed(const Error& error) override;

 private:
  using Completions = std::span<std::unique_ptr<Completion>>;

  bool release_held();  // Returns whether some are left.
  void dispatch(Completions completions);
  void hand_over(ContextQueue* shard_queue, ContextList& contexts);

  OsdLog log_;
  Finisher finisher_;
  std::function<SpaceUsage()> usage_;
  std::mutex mutex_;  // Keeps commits in order, and guards the next three.
  bool braking_ = false;
  FillBrake brake_;
  std::deque<std::unique_ptr<Completion>> held_;
  Worker releaser_;
};

}  // namespace tandem::glue

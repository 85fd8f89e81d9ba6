#pragma once

#include <memory>
#include <span>

#include "objectstore/store.h"
#include "osd_glue/adapter/admin_commands.h"
#include "osd_glue/adapter/collections.h"
#include "osd_glue/adapter/dispatcher.h"
#include "osd_glue/adapter/injected_errors.h"
#include "osd_glue/adapter/linked_devices.h"
#include "osd_glue/adapter/memory_follower.h"
#include "osd_glue/adapter/osd_log.h"
#include "osd_glue/adapter/perf_section.h"

namespace tandem::glue {

// Everything that exists only between mount and umount, every thread included.
class MountedStore {
 public:
  MountedStore(CephContext* context, std::shared_ptr<const LinkedDevices> devices, Options options);
  ~MountedStore();

  // Makes everything durable. Only the destructor may follow.
  void unmount();

  // Takes the transactions' callbacks. Throws if the engine refuses them.
  void queue(Collection& collection, std::span<ceph::os::Transaction> transactions,
             ThreadPool::TPHandle* watchdog);

  std::shared_ptr<const LinkedDevices> devices() const;
  // Offers an array the devices that are linked now.
  void attach_linked();
  void change_settings(const SettingValues& values);

  Store& engine() { return *engine_; }
  Collections& collections() { return collections_; }
  InjectedErrors& injected_errors() { return injected_errors_; }
  PerfSection& perf_section() { return *perf_section_; }

 private:
  void complete_after_commits(Collection& collection, Context* context) noexcept;

  OsdLog log_;
  std::atomic<bool> may_ack_early_;
  mutable std::mutex devices_mutex_;
  std::shared_ptr<const LinkedDevices> devices_;  // Guarded by devices_mutex_.
  Collections collections_;
  InjectedErrors injected_errors_;
  Dispatcher dispatcher_;
  std::unique_ptr<Store> engine_;
  std::unique_ptr<PerfSection> perf_section_;
  std::unique_ptr<MemoryFollower> memory_follower_;
  std::unique_ptr<AdminCommands> admin_commands_;
};

}  // namespace tandem::glue

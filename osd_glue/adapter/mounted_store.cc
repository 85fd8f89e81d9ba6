#include "osd_glue/adapter/mounted_store.h"

#include "osd_glue/adapter/translator.h"

namespace tandem::glue {
namespace {

ContextList take_all(std::span<ceph::os::Transaction> transactions,
                     ContextList ceph::os::Transaction::* list) {
  ContextList all;
  for (auto& transaction : transactions) all.splice(all.end(), transaction.*list);
  return all;
}

// With a block for each, since even one byte may take that much.
uint64_t likely_growth_bytes(std::span<const ceph::os::Transaction> transactions) {
  uint64_t bytes = 0;
  for (const auto& transaction : transactions) bytes += transaction.payload_bytes() + kBlockBytes;
  return bytes;
}

}  // namespace

MountedStore::MountedStore(CephContext* context, std::shared_ptr<const LinkedDevices> devices,
                           Options options)
    : log_(context),
      may_ack_early_(options.early_ack),
      devices_(std::move(devices)),
      collections_(std::bind_front(&MountedStore::complete_after_commits, this)),
      dispatcher_(log_) {
  options.listener = &dispatcher_;
  engine_ = Store::mount(devices_->all(), options);
  for (const CollectionId& id : engine_->collections()) collections_.get(id)->exists = true;
  perf_section_ = std::make_unique<PerfSection>(context, *engine_);
  memory_follower_ = std::make_unique<MemoryFollower>(context, *engine_, options.memory_bytes);
  admin_commands_ = std::make_unique<AdminCommands>(context, *this);
  dispatcher_.start_braking([this] { return engine_->usage(); });
}

MountedStore::~MountedStore() { dispatcher_.stop_braking(); }

void MountedStore::unmount() {
  dispatcher_.stop_braking();
  admin_commands_.reset();
  memory_follower_.reset();
  // Callbacks may still use the store.
  engine_->sync();
  dispatcher_.wait_until_idle();
  perf_section_.reset();
  engine_->unmount();
}

std::shared_ptr<const LinkedDevices> MountedStore::devices() const {
  const std::lock_guard lock(devices_mutex_);
  return devices_;
}

void MountedStore::attach_linked() {
  const auto linked = std::make_shared<const LinkedDevices>(devices()->relinked());
  {
    const std::lock_guard lock(devices_mutex_);
    devices_ = linked;
  }
  std::optional<Error> refusal;
  for (const auto& device : linked->labelled()) {
    try {
      engine_->attach(device);
    } catch (const Error& error) {
      refusal = error;
    }
  }
  if (refusal) throw Error(*refusal);
}

void MountedStore::change_settings(const SettingValues& values) {
  // This comes first, so that no early acknowledgement is missed.
  if (values.contains("early_ack")) may_ack_early_ = true;
  engine_->change_settings(values);
}

void MountedStore::queue(Collection& collection, std::span<ceph::os::Transaction> transactions,
                         ThreadPool::TPHandle* watchdog) {
  using Source = ceph::os::Transaction;
  thread_local Translator translator;
  const Transaction& transaction = translator.translate(transactions);
  // Beforehand, because the commit callbacks may run before submit returns.
  collections_.observe(transaction);
  injected_errors_.observe(transaction);
  if (may_ack_early_ && transaction.is_backup) collection.acknowledged_early = true;

  ContextList on_commit = take_all(transactions, &Source::on_commit);
  auto completion =
      dispatcher_.dispatch_on_commit(collection, on_commit, likely_growth_bytes(transactions));
  bool suspended = false;
  try {
    engine_->submit(transaction, std::move(completion), [watchdog, &suspended] {
      if (!watchdog) return;
      watchdog->suspend_tp_timeout();
      suspended = true;
    });
  } catch (const Error&) {
    --collection.uncommitted;
    for (const CollectionId& id : transaction.collections) {
      collections_.get(id)->exists = engine_->collection_bits(id).has_value();
    }
    throw;
  }
  if (suspended) watchdog->reset_tp_timeout();
  translator.release();

  for (Context* context : take_all(transactions, &Source::on_applied_sync)) context->complete(0);
  ContextList on_applied = take_all(transactions, &Source::on_applied);
  dispatcher_.dispatch_now(collection, on_applied);
}

void MountedStore::complete_after_commits(Collection& collection, Context* context) noexcept {
  log_.or_abort("flush_commit", [&] {
    ContextList contexts{context};
    engine_->submit({}, dispatcher_.dispatch_on_commit(collection, contexts, 0));
  });
}

}  // namespace tandem::glue

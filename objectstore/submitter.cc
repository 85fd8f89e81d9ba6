#include "objectstore/submitter.h"

#include <boost/container/small_vector.hpp>
#include <utility>

#include "objectstore/object/applier.h"
#include "objectstore/object/read_retries.h"

namespace tandem {
namespace {

// About what a transaction adds to the log beside its data.
constexpr uint64_t kTypicalRecordBytes = kKiB;
// Other writers may take the blocks first, and an attempt finds only the first that it lacks.
constexpr int kMaxReopenings = 64;

template <typename T, typename... Kinds>
constexpr bool kIsOneOf = (std::is_same_v<T, Kinds> || ...);

}  // namespace

// A transaction, and what can be told of it without reading anything.
struct Submitter::Request {
  Request(const Transaction& submitted_transaction, bool is_hdd)
      : transaction(submitted_transaction), journaling(is_hdd) {
    for (const ObjectId& object : transaction.objects) keys.push_back(keys::object(object));
    for (const Op& op : transaction.ops) {
      std::visit([this](const auto& chosen) { note(chosen); }, op);
    }
  }

  template <typename T>
  void note(const T& op) {
    if constexpr (std::is_same_v<T, op::Write>) {
      const uint64_t bytes = op.data.size();
      written_bytes += bytes;
      if (bytes <= kMaxJournalWrite) small_write_bytes += bytes;
      moves_blocks |= bytes > kMaxJournalWrite;
    }
    moves_blocks |=
        kIsOneOf<T, op::Zero, op::Truncate, op::Remove, op::Rename, op::Clone, op::CloneRange>;
    changes_collections |=
        kIsOneOf<T, op::MakeCollection, op::RemoveCollection, op::SetCollectionBits,
                 op::SplitCollection, op::MergeCollection>;
    writes_data |= kIsOneOf<T, op::Write, op::Zero, op::Truncate>;
    clones |= kIsOneOf<T, op::Clone, op::CloneRange>;
    deletes |= kIsOneOf<T, op::Zero, op::Truncate, op::Remove, op::ClearAttrs, op::ClearOmap,
                        op::RemoveAttr, op::RemoveOmap, op::RemoveOmapRange, op::RemoveCollection>;
  }

  // Ceph keeps its maps in the meta collection.
  bool may_complete_early() const {
    return transaction.is_backup && writes_data && !changes_collections &&
           std::ranges::none_of(transaction.collections, &CollectionId::is_meta);
  }

  LockTable::Names lock_names() const {
    LockTable::Names names;
    for (const std::string& key : keys) names.push_back(LockTable::name_of(key));
    if (changes_collections) names.push_back(LockTable::name_of(keys::prefix(keys::kCollection)));
    return names;
  }

  const Transaction& transaction;
  boost::container::small_vector<std::string, 2> keys;
  bool journaling;
  bool moves_blocks = false;
  bool changes_collections = false;
  bool writes_data = false;
  bool clones = false;
  bool deletes = false;
  uint64_t written_bytes = 0;
  uint64_t small_write_bytes = 0;

  std::unique_ptr<Completion> completion;
  Clock::Duration submitted{};
  const std::function<void()>* on_wait = nullptr;
  bool early = false;
  ReadRetries read_retries;
  int reopenings = 0;
  bool short_of_metadata = false;
  uint64_t journal_bytes = 0;
  uint64_t log_bytes = 0;  // What the last attempt found no room for.
};

void Submitter::submit(const Transaction& transaction, std::unique_ptr<Completion> completion,
                       const std::function<void()>& on_wait) {
  core_.health.throw_if_failed();
  Request request(transaction, core_.devices.is_hdd());
  request.completion = std::move(completion);
  request.submitted = core_.options.clock->now();
  request.on_wait = &on_wait;
  request.early = core_.options.early_ack && request.may_complete_early();

  replayer_.admit(request.small_write_bytes + kTypicalRecordBytes, on_wait);
  reopener_.admit();
  checkpointer_.admit(on_wait);
  core_.log.admit(on_wait);
  while (!attempt_with_patience(request)) {
    if (request.log_bytes == 0) continue;
    if (on_wait) on_wait();
    make_log_room(std::exchange(request.log_bytes, 0));
  }
  if (request.early) core_.log.acknowledge_early();
  // Only now is it known that a large write was short-lived.
  if (request.journal_bytes > request.small_write_bytes + kMaxJournalWrite) {
    replayer_.pace(request.journal_bytes - request.small_write_bytes, on_wait);
  }
}

bool Submitter::attempt_with_patience(Request& request) {
  try {
    return attempt_with_space(request);
  } catch (const Unreadable& error) {
    Clock& clock = *core_.options.clock;
    ReadRetries& retries = request.read_retries;
    retries.failed(clock.now());
    if (retries.is_first_failure()) {
      core_.health.log(Severity::warning, "a write waits for data that it needs: {}", error.what());
    }
    ++core_.counters.read_retries;
    if (*request.on_wait) (*request.on_wait)();
    if (!retries.exhausted()) clock.sleep(retries.next_try() - clock.now());
    core_.health.throw_if_failed();
    return false;
  }
}

bool Submitter::attempt_with_space(Request& request) {
  try {
    const auto beside_others = turns_.share({});
    return attempt_reopening(request);
  } catch (const Error& error) {
    if (error.code() != ENOSPC || core_.health.failed()) throw;
  }
  // Replay, compaction and other writers borrow blocks, and freed ones come back late. A refusal
  // counts only without all of that.
  if (*request.on_wait) (*request.on_wait)();
  if (request.clones) {
    // Blocks at home are shared, but those in the journal are promised once for each owner.
    for (const std::string& key : request.keys) replayer_.drain_object(key);
  }
  const auto replay_paused = replayer_.pause();
  const auto discard_paused = discarder_.pause();
  // Buffered, overwritten and erased metadata may be all that is in the way.
  if (request.short_of_metadata) {
    checkpointer_.run();
    if (!core_.space.has_room_for_metadata(0, 0)) checkpointer_.compact();
  }
  const auto compaction_paused = checkpointer_.pause_compaction();
  const auto alone = turns_.own(std::string_view());
  if (request.short_of_metadata) {
    checkpointer_.run();  // For what other writers have buffered since.
  } else {
    checkpointer_.settle();
  }
  return attempt_reopening(request);
}

bool Submitter::attempt_reopening(Request& request) {
  const auto leave = [](std::atomic<int>* writers) { --*writers; };
  std::unique_ptr<std::atomic<int>, decltype(leave)> waiting(nullptr, leave);
  for (int tries = 1;; ++tries) {
    try {
      return attempt(request);
    } catch (const NotReady& shortage) {
      if (*request.on_wait) (*request.on_wait)();
      if (!waiting) {
        ++core_.array->waiting_writers;
        waiting.reset(&core_.array->waiting_writers);
        ++request.reopenings;
      }
      const uint64_t blocks = std::max(shortage.blocks, request.written_bytes / kBlockBytes);
      if (tries == kMaxReopenings || !reopener_.make_ready(blocks)) throw;
    }
  }
}

bool Submitter::attempt(Request& request) {
  const bool needs_home = core_.devices.is_hdd() && (request.moves_blocks || !request.journaling);
  const auto home_locks =
      core_.home_locks.own(needs_home ? request.lock_names() : LockTable::Names());
  const auto object_locks = core_.object_locks.own(request.lock_names());

  Draft draft(core_, core_.space.floor_blocks());
  if (request.read_retries.exhausted()) draft.give_up_unreadable();
  Applier applier(draft, collections_, request.transaction,
                  {request.keys.data(), request.keys.size()}, request.journaling);
  applier.run();
  Commit& commit = draft.finish();
  check_space(request, commit.record);

  // Its reopened stripes may leave the log no room for it, however often that is emptied.
  const bool fits = core_.log.fits_an_epoch(commit) && request.reopenings < 3;
  if (!fits && !commit.payload.empty()) {
    request.journaling = false;
    return false;
  }
  const uint64_t journal_bytes = commit.payload.size();
  commit.completion = std::move(request.completion);
  commit.submitted = request.submitted;
  commit.early = request.early;
  if (!fits && *request.on_wait) (*request.on_wait)();
  if (fits ? !core_.log.append(commit, CommitLog::Writer::client) : !checkpointer_.run(&commit)) {
    request.completion = std::move(commit.completion);
    request.log_bytes = fits ? commit.log_bytes() : 0;
    return false;
  }
  draft.committed();
  collections_.apply(applier.collection_changes());
  if (journal_bytes > 0) {
    request.journal_bytes = journal_bytes;
    core_.counters.journal_writes += draft.journal_writes();
    core_.counters.journal_write_bytes += journal_bytes;
  }
  return true;
}

void Submitter::check_space(Request& request, const Record& record) const {
  Account change;
  for (const auto& [pool, account] : record.account_changes) change += account;
  // The draft's own blocks are taken already.
  const uint64_t freed = count_blocks(record.freed);
  const int64_t spare_after =
      core_.space.spare_blocks() - change.promised + static_cast<int64_t>(freed);
  if (const int64_t growth = change.blocks + change.promised; growth > 0 && spare_after < 0) {
    throw Error(ENOSPC, "no space is left on {} for {} more bytes", core_.volume.name(),
                growth * kBlockBytes);
  }
  if (!request.deletes && !record.changes.empty() &&
      !core_.space.has_room_for_metadata(freed, core_.database.buffered_bytes())) {
    request.short_of_metadata = true;
    throw Error(ENOSPC, "no space is left on {} for metadata", core_.volume.name());
  }
}

void Submitter::make_log_room(uint64_t bytes) {
  const Clock::Duration started = core_.options.clock->now();
  const std::lock_guard lock(room_mutex_);
  while (!core_.log.has_room(bytes)) {
    if (core_.log.has_room_after(checkpointer_.tail_after(), bytes)) {
      checkpointer_.run();
    } else {
      replayer_.make_room();
    }
  }
  core_.counters.throttle_nanoseconds += (core_.options.clock->now() - started).count();
}

}  // namespace tandem

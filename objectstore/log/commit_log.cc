#include "objectstore/log/commit_log.h"

#include <algorithm>

#include "kv/base/worker.h"
#include "objectstore/array/parity_commit.h"

namespace tandem {
namespace {

constexpr uint64_t kMaxBacklogCommits = 4096;
// While one epoch is being written, a second is started only if it has grown this far. Small
// ones are cheaper to gather, and could not retire any sooner than the first.
constexpr uint64_t kOverlapBytes = 256 * kKiB;
constexpr uint64_t kOverlapCommits = 16;
// On an HDD, an append waits for its sector to come round, and those queued behind it are free.
constexpr uint64_t kScatteredOverlapCommits = 2;

}  // namespace

CommitLog::CommitLog(const Parts& parts, const Options& options)
    : parts_(parts),
      layout_(parts.logs.layout),
      options_(options),
      acknowledger_(options, parts.counters, parts.health) {}

CommitLog::~CommitLog() { stop(); }

void CommitLog::resume(const Checkpoint& recovered, LogPosition tail) {
  generation_ = recovered.generation;
  last_ = durable_ = delivered_ = recovered.sequence;
  next_sequence_ = recovered.sequence + 1;
  checkpoint_ = sealed_end_ = recovered.position;
  tail_ = tail;
}

void CommitLog::start() {
  if (options_.scheduling == Scheduling::manual) return;
  for (uint32_t i = 0; i < options_.epochs_in_flight; ++i) {
    committers_.emplace_back([this] { run_committer(); });
  }
}

void CommitLog::stop() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  work_.notify_all();
  for (std::thread& committer : committers_) committer.join();
  committers_.clear();
}

void CommitLog::fail(const Error& error) {
  parts_.health.fail(error);
  const Lock lock(mutex_);
  progress_.notify_all();
}

void CommitLog::admit(const std::function<void()>& on_wait) {
  const uint64_t max_bytes = std::min(options_.memory_bytes / 8, 64 * kMiB);
  const auto has_capacity = [&] {
    return backlog_bytes_ <= max_bytes && backlog_commits_ < kMaxBacklogCommits;
  };
  Lock lock(mutex_);
  if (has_capacity()) return;
  if (on_wait) on_wait();
  await(lock, has_capacity);
}

bool CommitLog::fits_an_epoch(const Commit& commit) const {
  return EpochHeader::kBytes + commit.log_bytes() <= layout_.max_epoch_bytes();
}

bool CommitLog::append(Commit& commit, Writer writer) {
  Lock lock(mutex_);
  parts_.health.throw_if_failed();
  if (is_stale(commit) || !make_way(commit.log_bytes(), writer)) return false;
  take(*open_epoch(), commit);
  const bool wanted = next_to_write() != nullptr;
  const bool enough = !worth_gathering();
  lock.unlock();
  if (wanted) work_.notify_one();
  if (enough) gathered_.notify_one();
  return true;
}

bool CommitLog::has_room(uint64_t bytes) const {
  const Lock lock(mutex_);
  const std::optional<uint64_t> total = demand(bytes, Writer::client);
  return total && parts_.logs.has_room(EpochHeader::kBytes + bytes, *total);
}

bool CommitLog::has_room_after(LogPosition tail, uint64_t bytes) const {
  // With twice the spare, the next writer does not need a checkpoint of its own.
  const uint64_t epoch_bytes = round_up(EpochHeader::kBytes + bytes, layout_.unit());
  return parts_.logs.has_room_after(tail, epoch_bytes,
                                    epoch_bytes + 2 * spare_bytes(Writer::client));
}

uint64_t CommitLog::spare_bytes(Writer writer) const {
  return writer == Writer::client ? layout_.max_recovery_bytes() / 32 : 0;
}

// The free space that a commit asks of all logs together. None if recovery would not reach it.
std::optional<uint64_t> CommitLog::demand(uint64_t bytes, Writer writer) const {
  const LogPosition end =
      head() + round_up(EpochHeader::kBytes + bytes, layout_.unit()) + spare_bytes(writer);
  if (end > checkpoint_ + layout_.max_recovery_bytes()) return std::nullopt;
  return end - sealed_end_;
}

// Leaves an open epoch that is sure to find a place with that many more bytes.
bool CommitLog::make_way(uint64_t bytes, Writer writer) {
  std::optional<uint64_t> total = demand(bytes, writer);
  if (!total) return false;
  if (const Epoch* open = open_epoch()) {
    const uint64_t grown = open->log_bytes() + bytes;
    if (grown <= layout_.max_epoch_bytes() && parts_.logs.reserve(grown, *total)) return true;
    seal_open();
    work_.notify_one();
    total = demand(bytes, writer);
  }
  if (!parts_.logs.reserve(EpochHeader::kBytes + bytes, *total)) return false;
  begin_epoch();
  return true;
}

bool CommitLog::is_stale(const Commit& commit) const {
  if (commit.outdated && commit.outdated()) return true;
  return !commit.parity.logged.empty() && commit.parity.round != parts_.array->allocator.round();
}

bool CommitLog::checkpoint(Commit* unlogged) {
  Lock lock(mutex_);
  parts_.health.throw_if_failed();
  if (unlogged && is_stale(*unlogged)) return false;
  seal_open();
  work_.notify_one();
  const Sequence logged = next_sequence_ - 1;
  // Its epoch has a number but no place. Until the checkpoint is stored, recovery ends there.
  Epoch* bypass = nullptr;
  if (unlogged) {
    TANDEM_ASSERT(unlogged->payload.empty());
    unlogged->encoded.clear();
    unlogged->early = false;
    bypass = &begin_epoch();
    take(*bypass, *unlogged);
    bypass->state = Epoch::State::writing;
  }
  const Checkpoint checkpoint{generation_, next_sequence_ - 1, sealed_end_};
  const Round round = parts_.array ? parts_.array->allocator.cut() : 0;
  Metadata::Cut cut = parts_.metadata.cut();
  const LogPosition tail = std::min(sealed_end_, cut.oldest_journal_entry.value_or(sealed_end_));
  parts_.logs.save(tail, cut.changes);
  await(lock, [&] { return durable_ >= logged; });
  lock.unlock();

  try {
    if (bypass) bypass->write(nullptr, parts_.volume, parts_.array, parts_.counters);
    if (parts_.array) commit_parity(*parts_.array, round, parts_.pending);
    parts_.metadata.persist(cut, checkpoint);
    if (parts_.array) parts_.array->retire(round);
    parts_.logs.release(tail, checkpoint.position);
  } catch (const Error& error) {
    fail(error);
    throw;
  }
  ++parts_.counters.checkpoints;

  lock.lock();
  checkpoint_ = checkpoint.position;
  tail_ = tail;
  if (bypass) {
    bypass->state = Epoch::State::written;
    retire(lock);
  }
  // Its blocks must have left the pending data before anyone can allocate them again.
  await(lock, [&] { return delivered_ >= checkpoint.sequence; });
  settle(checkpoint.sequence);
  progress_.notify_all();
  return true;
}

Sequence CommitLog::last() const {
  const Lock lock(mutex_);
  return last_;
}

void CommitLog::wait_durable(Sequence sequence) {
  Lock lock(mutex_);
  await(lock, [&] { return delivered_ >= sequence; });
}

bool CommitLog::wait_settled(Sequence sequence) {
  Lock lock(mutex_);
  await(lock, [&] { return durable_ >= sequence; });
  if (settled_ >= sequence) return true;
  if (announced_ < sequence && !open_epoch() && !begin_empty_epoch()) return false;
  await(lock, [&] { return settled_ >= sequence; });
  return true;
}

void CommitLog::settle_if_idle() {
  const Lock lock(mutex_);
  if (epochs_.empty() && std::max(settled_, announced_) < last_) begin_empty_epoch();
}

CommitLog::Bounds CommitLog::bounds() const {
  const Lock lock(mutex_);
  return {tail_, checkpoint_, head()};
}

LogPosition CommitLog::written_end() const {
  const Lock lock(mutex_);
  return epochs_.empty() ? sealed_end_ : epochs_.front()->header.position;
}

bool CommitLog::read_pending(LogPosition position, uint64_t length, char* out) const {
  const Lock lock(mutex_);
  for (const auto& epoch : epochs_) {
    const LogPosition start = epoch->payload_position();
    if (position < start) return false;
    if (position + length <= start + epoch->payload.size()) {
      epoch->payload.copy(out, length, position - start);
      return true;
    }
  }
  return false;
}

bool CommitLog::seal() {
  const Lock lock(mutex_);
  const bool open = open_epoch() != nullptr;
  seal_open();
  return open;
}

bool CommitLog::commit_one(bool newest) {
  Lock lock(mutex_);
  Epoch* chosen = nullptr;
  for (const auto& epoch : epochs_) {
    if (epoch->state == Epoch::State::sealed && (newest || !chosen)) chosen = epoch.get();
  }
  if (!chosen) chosen = open_epoch();
  if (chosen && !parts_.health.failed()) write(lock, *chosen);
  parts_.health.throw_if_failed();
  return chosen != nullptr;
}

Epoch* CommitLog::open_epoch() {
  const bool open = !epochs_.empty() && epochs_.back()->state == Epoch::State::open;
  return open ? epochs_.back().get() : nullptr;
}

Epoch& CommitLog::begin_epoch() {
  Epoch& epoch = *epochs_.emplace_back(spare_ ? std::move(spare_) : std::make_unique<Epoch>());
  epoch.header = {.generation = generation_, .sequence = next_sequence_++, .position = sealed_end_};
  return epoch;
}

bool CommitLog::begin_empty_epoch() {
  if (!make_way(0, Writer::store)) return false;
  work_.notify_one();
  return true;
}

void CommitLog::seal_open() {
  Epoch* epoch = open_epoch();
  if (!epoch) return;
  // The arm will be at the epoch's own data, if it has any.
  const Volume& volume = parts_.volume;
  const uint64_t near = epoch->writes.empty() ? volume.arm().position()
                                              : volume.byte_of(epoch->writes.back().extent.end());
  const LogSpace::Placement placement =
      parts_.logs.place(sealed_end_, generation_, epoch->log_bytes(), near);
  epoch->header.place = placement.place;
  epoch->image = placement.image;
  sealed_end_ = head();
  announced_ = epoch->header.watermark = durable_;
  epoch->state = Epoch::State::sealed;
}

void CommitLog::take(Epoch& epoch, Commit& commit) {
  parts_.metadata.apply(commit.record, epoch.payload_position() + epoch.payload.size());
  last_ = epoch.header.sequence;
  parts_.space.free_after(last_, std::move(commit.record.freed));
  const uint64_t data_bytes = epoch.data_bytes;
  epoch.add(commit);
  const uint64_t bytes = commit.log_bytes() + epoch.data_bytes - data_bytes;
  epoch.backlog_bytes += bytes;
  backlog_bytes_ += bytes;
  if (commit.completion) {
    acknowledger_.add(last_, std::move(commit.completion),
                      commit.early ? std::optional(bytes) : std::nullopt);
  }
  ++backlog_commits_;
  if (commit.submitted) gathering_.submitted(++backlog_transactions_, *commit.submitted);
}

LogPosition CommitLog::head() const {
  if (epochs_.empty() || epochs_.back()->state != Epoch::State::open) return sealed_end_;
  return sealed_end_ + round_up(epochs_.back()->log_bytes(), layout_.unit());
}

Epoch* CommitLog::next_to_write() {
  if (parts_.health.failed()) return nullptr;
  for (const auto& epoch : epochs_) {
    if (epoch->state == Epoch::State::sealed) return epoch.get();
  }
  Epoch* open = open_epoch();
  const uint64_t enough = parts_.logs.scattering() ? kScatteredOverlapCommits : kOverlapCommits;
  const bool due = open && (writing_ == 0 || open->commits >= enough ||
                            open->data_bytes + open->log_bytes() >= kOverlapBytes);
  return due ? open : nullptr;
}

bool CommitLog::worth_gathering() {
  const Epoch* open = open_epoch();
  return open && epochs_.size() == 1 && gathering_.wants_more(open->transactions) &&
         open->data_bytes + open->log_bytes() < kOverlapBytes;
}

void CommitLog::gather(Lock& lock) {
  ++writing_;
  gathered_.wait_for(lock, gathering_.patience(), [this] { return !worth_gathering(); });
  --writing_;
}

void CommitLog::write(Lock& lock, Epoch& epoch) {
  if (epoch.state == Epoch::State::open) seal_open();
  epoch.state = Epoch::State::writing;
  ++writing_;
  lock.unlock();
  const Clock::Duration started = options_.clock->now();
  try {
    epoch.write(&parts_.logs, parts_.volume, parts_.array, parts_.counters);
  } catch (const Error& error) {
    fail(error);
  }
  lock.lock();
  gathering_.written(options_.clock->now() - started);
  epoch.state = Epoch::State::written;
  retire(lock);
  // Only now: until here, this thread is sure to look for more work without being woken.
  --writing_;
}

void CommitLog::retire(Lock& lock) {
  if (retiring_) return;  // The other thread will come to it.
  retiring_ = true;
  while (!parts_.health.failed() && !epochs_.empty() &&
         epochs_.front()->state == Epoch::State::written) {
    std::unique_ptr<Epoch> epoch = std::move(epochs_.front());
    epochs_.pop_front();
    const EpochHeader header = epoch->header;
    durable_ = header.sequence;
    backlog_bytes_ -= epoch->backlog_bytes;
    backlog_commits_ -= epoch->commits;
    backlog_transactions_ -= epoch->transactions;
    lock.unlock();

    ++parts_.counters.epochs;
    parts_.counters.transactions += epoch->transactions;
    parts_.counters.commit_nanoseconds +=
        epoch->transactions * options_.clock->now().count() - epoch->submitted_sum;
    if (LogLayout::is_scattered(header.place.log)) {
      parts_.journal_cache.insert(epoch->payload_position(), epoch->payload);
    }
    acknowledger_.durable(header.sequence);
    parts_.pending.remove(epoch->writes);
    epoch->clear();

    lock.lock();
    spare_ = std::move(epoch);
    delivered_ = header.sequence;
    settle(header.watermark);
    progress_.notify_all();
  }
  retiring_ = false;
}

void CommitLog::settle(Sequence sequence) {
  parts_.space.settle(sequence);
  settled_ = std::max(settled_, sequence);
}

void CommitLog::await(Lock& lock, const std::function<bool()>& done) {
  while (true) {
    parts_.health.throw_if_failed();
    if (done()) return;
    if (options_.scheduling == Scheduling::threads) {
      progress_.wait(lock);
      continue;
    }
    Epoch* epoch = next_to_write();
    TANDEM_ASSERT(epoch != nullptr);
    write(lock, *epoch);
  }
}

void CommitLog::run_committer() {
  name_this_thread("tandem-commit");
  Lock lock(mutex_);
  while (!stopping_) {
    if (writing_ == 0 && worth_gathering()) gather(lock);
    // The signal to stop may have come while this thread gathered.
    if (!write_next(lock) && !stopping_) work_.wait(lock);
  }
}

bool CommitLog::write_next(Lock& lock) {
  std::optional<Arm::Turn> turn;
  if (parts_.logs.scattering() && next_to_write()) {
    // The epoch stays open until the disk is free, and takes in all that come meanwhile.
    ++writing_;
    lock.unlock();
    turn.emplace(parts_.volume.arm());
    lock.lock();
    --writing_;
  }
  Epoch* epoch = next_to_write();
  if (epoch) write(lock, *epoch);
  return epoch != nullptr;
}

}  // namespace tandem

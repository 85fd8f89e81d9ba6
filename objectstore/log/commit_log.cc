#include "objectstore/log/commit_log.h"

#include <algorithm>

namespace tandem {
namespace {

constexpr uint64_t kMaxBacklogCommits = 4096;

}  // namespace

CommitLog::CommitLog(const Parts& parts, const LiveOptions& options)
    : parts_(parts),
      layout_(parts.logs.layout),
      options_(options),
      acknowledger_(options, parts.counters, parts.health) {
  parts_.health.on_failure([this] {
    const Lock lock(mutex_);
    progress_.notify_all();
  });
}

CommitLog::~CommitLog() {
  stop();
  parts_.health.on_failure({});
}

void CommitLog::resume(const Checkpoint& recovered, LogPosition tail) {
  generation_ = recovered.generation;
  reached_.begun = reached_.durable = reached_.delivered = reached_.last_commit =
      recovered.sequence;
  checkpoint_ = sealed_end_ = recovered.position;
  tail_ = tail;
}

void CommitLog::admit(const OnWait& on_wait) {
  const uint64_t max_bytes = std::min(options_.memory_bytes / 8, 64 * kMiB);
  const auto has_capacity = [&] {
    return backlog_bytes_ <= max_bytes && backlog_commits_ < kMaxBacklogCommits;
  };
  Lock lock(mutex_);
  if (has_capacity()) return;
  announce_wait(on_wait);
  await(lock, has_capacity);
}

bool CommitLog::fits_an_epoch(const Commit& commit) const {
  return EpochHeader::kBytes + commit.log_bytes() <= layout_.max_epoch_bytes();
}

bool CommitLog::append(Commit& commit, Writer writer) {
  Lock lock(mutex_);
  parts_.health.throw_if_failed();
  if (is_outdated(commit) || !open_epoch_for(commit.log_bytes(), writer)) return false;
  add_to_epoch(*open_epoch(), commit);
  const bool wanted = next_to_write() != nullptr;
  const bool enough = !worth_gathering();
  lock.unlock();
  if (wanted) work_.notify_one();
  if (enough) gathered_.notify_one();
  return true;
}

bool CommitLog::has_room(uint64_t bytes) const {
  const Lock lock(mutex_);
  const std::optional<uint64_t> total = space_needed(bytes, Writer::client);
  return total && parts_.logs.has_room(EpochHeader::kBytes + bytes, *total);
}

bool CommitLog::has_room_after(LogPosition tail, uint64_t bytes) const {
  // With twice the spare, the next writer does not need a checkpoint of its own.
  const uint64_t epoch_bytes = round_up(EpochHeader::kBytes + bytes, layout_.sector_content());
  return parts_.logs.has_room_after(tail, epoch_bytes,
                                    epoch_bytes + 2 * spare_bytes(Writer::client));
}

uint64_t CommitLog::spare_bytes(Writer writer) const {
  return writer == Writer::client ? layout_.max_recovery_bytes() / 32 : 0;
}

// The free space that a commit asks of all logs together. None if recovery would not reach it.
std::optional<uint64_t> CommitLog::space_needed(uint64_t bytes, Writer writer) const {
  const LogPosition end = head() + round_up(EpochHeader::kBytes + bytes, layout_.sector_content()) +
                          spare_bytes(writer);
  if (end > checkpoint_ + layout_.max_recovery_bytes()) return std::nullopt;
  return end - sealed_end_;
}

// Leaves an open epoch that is sure to find a place with that many more bytes.
bool CommitLog::open_epoch_for(uint64_t bytes, Writer writer) {
  std::optional<uint64_t> total = space_needed(bytes, writer);
  if (!total) return false;
  if (const Epoch* open = open_epoch()) {
    const uint64_t grown = open->log_bytes() + bytes;
    if (grown <= layout_.max_epoch_bytes() && parts_.logs.reserve(grown, *total)) return true;
    seal_open();
    work_.notify_one();
    total = space_needed(bytes, writer);
  }
  if (!parts_.logs.reserve(EpochHeader::kBytes + bytes, *total)) return false;
  begin_epoch();
  return true;
}

bool CommitLog::is_outdated(const Commit& commit) const {
  return (commit.outdated && commit.outdated()) || !parts_.sink.accepts(commit);
}

Sequence CommitLog::last() const {
  const Lock lock(mutex_);
  return reached_.last_commit;
}

void CommitLog::wait_durable(Sequence sequence) {
  Lock lock(mutex_);
  await(lock, [&] { return reached_.delivered >= sequence; });
}

bool CommitLog::wait_settled(Sequence sequence) {
  Lock lock(mutex_);
  await(lock, [&] { return reached_.durable >= sequence; });
  if (reached_.settled >= sequence) return true;
  if (reached_.announced < sequence && !open_epoch() && !begin_empty_epoch()) return false;
  await(lock, [&] { return reached_.settled >= sequence; });
  return true;
}

void CommitLog::settle_if_idle() {
  const Lock lock(mutex_);
  if (epochs_.empty() && std::max(reached_.settled, reached_.announced) < reached_.last_commit)
    begin_empty_epoch();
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

Epoch* CommitLog::open_epoch() {
  const bool open = !epochs_.empty() && epochs_.back()->state == Epoch::State::open;
  return open ? epochs_.back().get() : nullptr;
}

Epoch& CommitLog::begin_epoch() {
  Epoch& epoch = *epochs_.emplace_back(spare_ ? std::move(spare_) : std::make_unique<Epoch>());
  epoch.header = {.generation = generation_, .sequence = ++reached_.begun, .position = sealed_end_};
  return epoch;
}

bool CommitLog::begin_empty_epoch() {
  if (!open_epoch_for(0, Writer::store)) return false;
  work_.notify_one();
  return true;
}

void CommitLog::seal_open() {
  Epoch* epoch = open_epoch();
  if (!epoch) return;
  epoch->compress(layout_.sector_content());
  // The arm will be at the epoch's own data, if it has any.
  const Volume& volume = parts_.volume;
  const uint64_t near = epoch->writes.empty() ? volume.arm().position()
                                              : volume.byte_of(epoch->writes.back().extent.end());
  const LogSpace::Placement placement =
      parts_.logs.place(sealed_end_, generation_, epoch->log_bytes(), near);
  epoch->header.place = placement.place;
  epoch->image = placement.image;
  sealed_end_ = head();
  reached_.announced = epoch->header.watermark = reached_.durable;
  epoch->state = Epoch::State::sealed;
  reached_.check();
}

void CommitLog::add_to_epoch(Epoch& epoch, Commit& commit) {
  TANDEM_ASSERT(epoch.state == Epoch::State::open && epoch.header.sequence == reached_.begun);
  parts_.metadata.apply(commit.record, epoch.payload_position() + epoch.payload.size());
  reached_.last_commit = epoch.header.sequence;
  parts_.space.free_after(reached_.last_commit, std::move(commit.record.freed));
  const uint64_t data_bytes = epoch.data_bytes;
  epoch.add(commit);
  const uint64_t bytes = commit.log_bytes() + epoch.data_bytes - data_bytes;
  epoch.backlog_bytes += bytes;
  backlog_bytes_ += bytes;
  if (commit.completion) {
    acknowledger_.add(reached_.last_commit, std::move(commit.completion),
                      commit.early ? std::optional(bytes) : std::nullopt);
  }
  ++backlog_commits_;
  if (commit.submitted) gathering_.submitted(++backlog_transactions_, *commit.submitted);
}

LogPosition CommitLog::head() const {
  if (epochs_.empty() || epochs_.back()->state != Epoch::State::open) return sealed_end_;
  return sealed_end_ + round_up(epochs_.back()->log_bytes(), layout_.sector_content());
}

}  // namespace tandem

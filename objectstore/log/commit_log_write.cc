#include <algorithm>

#include "kv/base/worker.h"
#include "objectstore/log/commit_log.h"

namespace tandem {
namespace {

// While one epoch is being written, a second is started only if it has grown this far. Small
// ones are cheaper to gather, and could not retire any sooner than the first.
constexpr uint64_t kOverlapBytes = 256 * kKiB;
constexpr uint64_t kOverlapTransactions = 16;
// On an HDD, an append waits for its sector to come round, and those queued behind it are free.
constexpr uint64_t kScatteredOverlapCommits = 2;

}  // namespace

void CommitLog::start() {
  if (options_.scheduling == Scheduling::manual) return;
  while (committers_.size() < options_.epochs_in_flight) {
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

bool CommitLog::commit_one(bool newest) {
  Lock lock(mutex_);
  Epoch* chosen = nullptr;
  const bool any_order = newest && !layout_.has_bands();
  for (const auto& epoch : epochs_) {
    if (epoch->state == Epoch::State::sealed && (any_order || !chosen)) chosen = epoch.get();
  }
  if (!chosen) chosen = open_epoch();
  if (chosen && !parts_.health.failed()) write(lock, *chosen);
  parts_.health.throw_if_failed();
  return chosen != nullptr;
}

Epoch* CommitLog::next_to_write() {
  if (parts_.health.failed()) return nullptr;
  for (const auto& epoch : epochs_) {
    if (epoch->state == Epoch::State::sealed) return epoch.get();
  }
  Epoch* open = open_epoch();
  if (!open) return nullptr;
  // Replay makes many commits in a row, for which no client waits.
  const bool many = parts_.logs.scattering() ? open->commits >= kScatteredOverlapCommits
                                             : open->transactions >= kOverlapTransactions;
  const bool due = writing_ == 0 || many || open->data_bytes + open->log_bytes() >= kOverlapBytes;
  return due ? open : nullptr;
}

bool CommitLog::worth_gathering() {
  const Epoch* open = open_epoch();
  return open && epochs_.size() == 1 && gathering_.should_wait(open->commits, open->transactions) &&
         open->data_bytes + open->log_bytes() < kOverlapBytes;
}

void CommitLog::gather(Lock& lock) {
  ++writing_;
  const auto is_done = [this] { return !worth_gathering(); };
  if (!gathered_.wait_for(lock, gathering_.patience(), is_done)) {
    gathered_.wait_for(lock, gathering_.grace(options_.clock->now()), is_done);
  }
  --writing_;
}

void CommitLog::write(Lock& lock, Epoch& epoch) {
  if (epoch.state == Epoch::State::open) seal_open();
  epoch.state = Epoch::State::writing;
  // The store's own commits say nothing about its clients.
  if (parts_.logs.scattering() && backlog_transactions_ > 0) {
    parts_.volume.arm().note_writers(backlog_transactions_);
  }
  ++writing_;
  lock.unlock();
  const Clock::Duration started = options_.clock->now();
  try {
    const Frames frames = epoch.make_frames(layout_);
    parts_.logs.prepare({epoch.header.place, epoch.image});
    send(epoch, frames);
  } catch (const Error& error) {
    parts_.health.fail(error);
  }
  lock.lock();
  gathering_.written(options_.clock->now() - started, backlog_transactions_);
  epoch.state = Epoch::State::written;
  retire(lock);
  // Only now: until here, this thread is sure to look for more work without being woken.
  --writing_;
}

void CommitLog::send(const Epoch& epoch, const Frames& frames) {
  parts_.sink.write(epoch, frames);
  parts_.counters.commit_data_writes += epoch.writes.size();
  parts_.counters.commit_data_write_bytes += epoch.data_bytes;
  parts_.counters.log_bytes += frames.bytes();
}

void CommitLog::retire(Lock& lock) {
  if (retiring_) return;  // The other thread will come to it.
  retiring_ = true;
  while (!parts_.health.failed() && !epochs_.empty() &&
         epochs_.front()->state == Epoch::State::written) {
    std::unique_ptr<Epoch> epoch = std::move(epochs_.front());
    epochs_.pop_front();
    const EpochHeader header = epoch->header;
    TANDEM_ASSERT(header.sequence == reached_.durable + 1);
    reached_.durable = header.sequence;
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
    reached_.delivered = header.sequence;
    settle(header.watermark);
    progress_.notify_all();
  }
  retiring_ = false;
}

void CommitLog::settle(Sequence sequence) {
  parts_.space.settle(sequence);
  reached_.settled = std::max(reached_.settled, sequence);
  reached_.check();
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
  // The option has shrunk, or a band must get its epochs in order. Those that are busy will look
  // for more work.
  if (writing_ >= (layout_.has_bands() ? 1 : options_.epochs_in_flight.load())) return false;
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

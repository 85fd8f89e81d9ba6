#include "objectstore/engine/submitter.h"

#include <exception>

#include "objectstore/base/read_retries.h"
#include "objectstore/engine/footprint.h"
#include "objectstore/object/applier.h"

namespace tandem {
namespace {

// About what a transaction adds to the log beside its data.
constexpr uint64_t kTypicalRecordBytes = kKiB;
// The stripes that are reopened for a transaction may leave the log no room for it, however often
// that is emptied. After so many rounds it skips the log.
constexpr int kMaxReadyRounds = 3;

Advice advice_of(const Transaction& transaction) {
  Advice advice = 0;
  for (const Op& op : transaction.ops) {
    if (const auto* write = std::get_if<op::Write>(&op)) advice |= write->advice;
  }
  return advice;
}

}  // namespace

// A transaction, and what its attempts have found out.
struct Submitter::Request {
  const Transaction& transaction;
  uint64_t max_journal_write;
  const Footprint footprint{transaction, max_journal_write};
  std::unique_ptr<Completion> completion;
  const OnWait& on_wait;
  Clock::Duration submitted;
  bool early = false;
  bool appends = false;

  uint64_t journaled_bytes = 0;
  uint64_t wanted_log_bytes = 0;
  uint64_t wanted_blocks = 0;
  int ready_rounds = 0;
  bool skips_log = false;
  bool short_of_metadata = false;
  ReadRetries read_retries;
  std::string read_error;
  std::exception_ptr refusal;  // The last lack of space.
};

void Submitter::submit(const Transaction& transaction, std::unique_ptr<Completion> completion,
                       const OnWait& on_wait) {
  parts_.health.throw_if_failed();
  Request request{.transaction = transaction,
                  .max_journal_write = parts_.room.max_journal_write(advice_of(transaction)),
                  .completion = std::move(completion),
                  .on_wait = on_wait,
                  .submitted = parts_.options.clock->now()};
  const Footprint& footprint = request.footprint;
  request.early = parts_.options.early_ack && footprint.may_complete_early;
  request.appends = footprint.moves_blocks && parts_.room.appends_writes();
  parts_.room.note_write(footprint.written_bytes - footprint.large_bytes, footprint.large_bytes);
  parts_.room.admit(footprint.journal_bytes + kTypicalRecordBytes, on_wait);

  for (std::optional<RoomMaker::Pass> pass;;) {
    if (!pass) pass.emplace(parts_.room);
    const Outcome outcome = attempt(request);
    if (outcome == Outcome::committed) break;
    if (outcome != Outcome::must_be_remade) announce_wait(on_wait);
    switch (outcome) {
      case Outcome::blocks_not_ready:
        if (!pass->has_made_ready()) request.skips_log |= ++request.ready_rounds >= kMaxReadyRounds;
        if (pass->make_ready(request.wanted_blocks)) break;
        [[fallthrough]];
      case Outcome::no_space:
        find_space_or_refuse(request, *pass);
        break;
      case Outcome::log_is_full:
        pass.reset();
        parts_.room.make_log_room(request.wanted_log_bytes);
        break;
      case Outcome::unreadable:
        pass.reset();
        wait_for_a_retry(request);
        break;
      default:
        pass.reset();
    }
  }

  if (request.appends)
    parts_.drafts.counters.flood_bytes += minus(footprint.written_bytes, request.journaled_bytes);
  if (request.early) parts_.log.acknowledge_early();
  // Only now is it known that a short-lived write went to the journal.
  if (request.journaled_bytes > footprint.journal_bytes + kMaxJournalWrite) {
    parts_.room.charge(request.journaled_bytes - footprint.journal_bytes, on_wait);
  }
}

// These are the steps of a write.
Submitter::Outcome Submitter::apply_and_append(Request& request) {
  // Its objects are locked. A home lock keeps replay away, which only a journaled write can bear.
  const Footprint& footprint = request.footprint;
  const bool needs_home = parts_.drafts.placer.uses_journal() &&
                          (footprint.moves_blocks || request.max_journal_write == 0);
  const auto home_locks =
      parts_.home_locks.own(needs_home ? footprint.lock_names() : LockTable::Names());
  const auto object_locks = parts_.object_locks.own(footprint.lock_names());

  for (OmapCopies copies(parts_.drafts.garbage, parts_.drafts.inodes, request.on_wait);;) {
    // Its ops become a draft: changed keys, new blocks or journal data, and freed blocks.
    Draft draft(parts_.drafts, parts_.space.floor_blocks());
    if (request.read_retries.exhausted()) draft.give_up_unreadable();
    if (request.appends) draft.append_writes();
    Applier applier(draft, copies, parts_.collections, request.transaction, footprint.object_keys(),
                    request.max_journal_write);
    applier.run();
    Commit& commit = draft.finish();
    check_space(request, commit.record);

    // The log applies the draft's record, which makes it readable, and adds it to the open epoch.
    // From there on a committer thread has it: CommitLog::write makes the epoch durable, and
    // CommitLog::retire hands the completion to the listener.
    request.journaled_bytes = commit.payload.size();
    const Outcome outcome = append(request, commit);
    if (outcome == Outcome::committed) {
      draft.committed();
      parts_.collections.apply(applier.collection_changes());
    }
    if (outcome == Outcome::committed || copies.empty()) return outcome;

    // Copying a large omap is what has filled the log or outdated the draft, and would do so again.
    TANDEM_ASSERT(footprint.moves_blocks);
    copies.rewind();
    request.max_journal_write = 0;
    request.skips_log = true;
  }
}

// A shortage is found deep in the object layer, which throws. Any other error is the caller's.
Submitter::Outcome Submitter::attempt(Request& request) {
  try {
    return apply_and_append(request);
  } catch (const Unreadable& error) {
    request.read_error = error.what();
    return Outcome::unreadable;
  } catch (const NotReady& shortage) {
    request.refusal = std::current_exception();
    request.wanted_blocks =
        std::max(shortage.blocks, request.footprint.written_bytes / kBlockBytes);
    return Outcome::blocks_not_ready;
  } catch (const Error& error) {
    if (error.code() != ENOSPC || parts_.health.failed()) throw;
    request.refusal = std::current_exception();
    request.short_of_metadata |= dynamic_cast<const NoRoomForMetadata*>(&error) != nullptr;
    return Outcome::no_space;
  }
}

Submitter::Outcome Submitter::append(Request& request, Commit& commit) {
  const bool fits = parts_.log.fits_an_epoch(commit) && !request.skips_log;
  if (!fits && !commit.payload.empty()) {
    request.max_journal_write = 0;
    return Outcome::must_be_remade;
  }
  commit.completion = std::move(request.completion);
  commit.submitted = request.submitted;
  commit.early = request.early;
  if (!fits) announce_wait(request.on_wait);
  if (fits ? parts_.log.append(commit, CommitLog::Writer::client)
           : parts_.checkpointer.commit_unlogged(commit)) {
    return Outcome::committed;
  }
  request.completion = std::move(commit.completion);
  request.wanted_log_bytes = commit.log_bytes();
  return fits ? Outcome::log_is_full : Outcome::must_be_remade;
}

void Submitter::check_space(const Request& request, const Record& record) const {
  Account change;
  for (const auto& [pool, account] : record.account_changes) change += account;
  // The draft's own blocks are taken already.
  const uint64_t freed = count_blocks(record.freed);
  const int64_t spare_after =
      parts_.space.spare_blocks() - change.promised + static_cast<int64_t>(freed);
  if (const int64_t growth = change.blocks + change.promised; growth > 0 && spare_after < 0) {
    throw Error(ENOSPC, "no space is left on {} for {} more bytes", parts_.drafts.volume.name(),
                growth * kBlockBytes);
  }
  if (!request.footprint.deletes && !record.changes.empty() &&
      !parts_.space.has_room_for_metadata(freed, parts_.drafts.database.buffered_bytes())) {
    throw NoRoomForMetadata(parts_.drafts.volume.name());
  }
}

void Submitter::find_space_or_refuse(const Request& request, RoomMaker::Pass& pass) const {
  if (parts_.health.failed() || (pass.is_alone() && !pass.shrink_metadata())) {
    std::rethrow_exception(request.refusal);
  }
  if (pass.is_alone()) return;
  const Footprint& footprint = request.footprint;
  pass.go_alone(footprint.clones ? footprint.object_keys() : std::span<const std::string>(),
                request.short_of_metadata);
}

void Submitter::wait_for_a_retry(Request& request) const {
  Clock& clock = *parts_.options.clock;
  ReadRetries& retries = request.read_retries;
  retries.failed(clock.now());
  if (retries.is_first_failure()) {
    parts_.health.report(Severity::warning, "a write waits for data that it needs: {}",
                         request.read_error);
  }
  ++parts_.counters.read_retries;
  if (!retries.exhausted()) clock.sleep(retries.next_try() - clock.now());
  parts_.health.throw_if_failed();
}

}  // namespace tandem

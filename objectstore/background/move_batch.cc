#include "objectstore/background/move_batch.h"

namespace tandem {
namespace {

// This bounds a batch at a few seconds, if its regions take longer than those before.
constexpr size_t kMaxBatchExtents = 2048;

}  // namespace

MoveBatch::MoveBatch(const Parts& parts, size_t max_regions)
    : parts_(parts), drafts_(parts.moves.plans.drafts), max_regions_(max_regions) {
  const Space& space = parts.moves.plans.space;
  borrow_blocks_ = space.reserve_blocks() / 4;
  parts.moves.strays.count();
  // Blocks that earlier batches gave back are what this one borrows.
  if (space.free_blocks() < space.floor_blocks() + space.reserve_blocks()) parts.moves.log.settle();
  parts.writer.make_room();
}

bool MoveBatch::has_room() const {
  return moves_.size() < max_regions_ && borrow_blocks_ > 0 &&
         bytes_ < parts_.budget.replay_bytes && extents_ < kMaxBatchExtents &&
         drafts_.allocator.writable_blocks() >= kSectionBlocks;
}

void MoveBatch::add(RegionMove::Order order) {
  if (!regions_.insert(order.region).second) return;
  home_locks_.own(parts_.home_locks, order.owner);
  const RegionMove& move = moves_.emplace_back(parts_.moves, std::move(order), borrow_blocks_);
  borrow_blocks_ = minus(borrow_blocks_, move.borrowed_blocks());
  bytes_ += move.memory_bytes();
  extents_ += move.extents();
}

void MoveBatch::carry_out(const ReadAhead& ahead, IfUnreadable unreadable) {
  if (moves_.empty()) return;
  // What allows a write in place must survive a crash, and recovery must not check those blocks.
  parts_.moves.log.settle();
  DataRead read(drafts_.reads, DataRead::Caching::use);
  for (RegionMove& move : moves_) move.read(read);
  read.run(&ahead);
  moves_.remove_if([&](const RegionMove& move) { return puts_off(move, read, unreadable); });

  std::vector<HomeWrite> writes;
  for (RegionMove& move : moves_) move.write(read, writes);
  Counters& counters = drafts_.counters;
  counters.replay_moved_bytes += writes.size() * kBlockBytes;
  parts_.writer.divert(writes);
  if (!std::ranges::is_sorted(writes, {}, &HomeWrite::address)) {
    std::ranges::sort(writes, {}, &HomeWrite::address);
  }
  // A move that is given up would leave its blocks free, and yet dirty in the cache.
  parts_.health.stop_on_error([&] {
    counters.replay_writes += parts_.writer.write(writes);
    counters.replay_write_bytes += writes.size() * kBlockBytes;
    for (RegionMove& move : moves_) move.commit();
  });
}

bool MoveBatch::puts_off(const RegionMove& move, const DataRead& read, IfUnreadable unreadable) {
  if (move.met_io_error(read)) {
    const ReadRetries retries = parts_.put_off.failed(move.region(), parts_.clock.now());
    if (retries.is_first_failure()) {
      parts_.health.report(Severity::warning, "the replay of {} is put off for a read error: {}",
                           to_string(keys::parse_object(move.owner())),
                           read.damage().first_cause());
    }
    if (unreadable == IfUnreadable::keep || !retries.exhausted()) {
      ++drafts_.counters.read_retries;
      return true;
    }
  }
  parts_.put_off.forget(move.region());
  return false;
}

}  // namespace tandem

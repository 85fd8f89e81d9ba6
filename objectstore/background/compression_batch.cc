#include "objectstore/background/compression_batch.h"

#include "objectstore/object/region.h"

namespace tandem {
namespace {

constexpr size_t kMaxCompressedRegions = 16;

// The new blocks are taken from the reserve, and at least as many come back. Null if there are none
// to be had now.
TileSet* compress_if_room(RegionCompression& work, const DataRead& read) {
  try {
    return &work.compress(read);
  } catch (const Error& error) {
    if (error.code() != ENOSPC) throw;
    return nullptr;
  }
}

}  // namespace

void EpochCompressionBatch::add(const std::string& owner, keys::Part region,
                                RegionCompression::Scope scope) {
  TANDEM_ASSERT(has_room());
  const Draft::Parts& drafts = parts_.drafts;
  auto lock = parts_.object_locks.own(owner);
  const std::optional<Onode> onode = Onode::load(drafts.database, owner);
  if (!onode || onode->inode != region.inode) return;
  work_.emplace(drafts, parts_.space.floor_blocks(), owner, *onode, region.index, scope, kMaxBytes);
  if (!work_->has_work()) return work_.reset();
  lock_.emplace(std::move(lock));
  work_->read(read_.emplace(drafts.reads, DataRead::Caching::use));
  read_->run();
}

size_t EpochCompressionBatch::carry_out() {
  TileSet* set = work_ && read_ ? compress_if_room(*work_, *read_) : nullptr;
  if (!set) return 0;
  set->write_with_record(false);
  Draft* draft = work_->apply();
  return draft && parts_.log.commit_if_room(*draft) ? 1 : 0;
}

// Up to a region. Only a shingled disk can have less.
uint64_t HomeCompressionBatch::writable_bytes_left() const {
  const uint64_t blocks = minus(parts_.drafts.allocator.writable_blocks(), bytes_ / kBlockBytes);
  return std::min<uint64_t>(blocks, kRegionBlocks) * kBlockBytes;
}

bool HomeCompressionBatch::has_room() const {
  const bool can_write = works_.empty() || writable_bytes_left() == kRegionBytes;
  return can_write && 2 * bytes_ < parts_.budget.replay_bytes &&
         works_.size() < kMaxCompressedRegions;
}

void HomeCompressionBatch::add(const std::string& owner, keys::Part region,
                               RegionCompression::Scope scope) {
  home_locks_.own(parts_.home_locks, owner);
  const auto lock = parts_.object_locks.share(owner);
  const std::optional<Onode> onode = Onode::load(parts_.drafts.database, owner);
  if (!onode || onode->inode != region.inode) return;
  const RegionCompression& work =
      works_.emplace_back(parts_.drafts, parts_.space.floor_blocks(), owner, *onode, region.index,
                          scope, writable_bytes_left());
  if (!work.has_work()) return works_.pop_back();
  bytes_ += work.data_bytes();
}

size_t HomeCompressionBatch::carry_out() {
  if (works_.empty()) return 0;
  DataRead read(parts_.drafts.reads, DataRead::Caching::use);
  for (RegionCompression& work : works_) work.read(read);
  read.run(ahead_);

  std::vector<HomeWrite> writes;
  works_.remove_if([&](RegionCompression& work) {
    const TileSet* set = compress_if_room(work, read);
    if (set)
      set->for_each_stored([&](Address at, const char* bytes) { writes.push_back({at, bytes}); });
    return set == nullptr;
  });
  writer_.divert(writes);
  std::ranges::sort(writes, {}, &HomeWrite::address);
  size_t changed = 0;
  parts_.health.stop_on_error([&] {
    parts_.drafts.counters.replay_writes += writer_.write(writes);
    parts_.drafts.counters.replay_write_bytes += writes.size() * kBlockBytes;
    for (RegionCompression& work : works_) {
      const auto lock = parts_.object_locks.own(work.owner());
      if (Draft* draft = work.apply()) {
        parts_.log.commit(*draft);
        ++changed;
      }
    }
  });
  return changed;
}

}  // namespace tandem

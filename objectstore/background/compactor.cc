#include "objectstore/background/compactor.h"

namespace tandem {
namespace {

// Where space is short, a full compaction pays from this share of tombstones on.
constexpr double kTombstonesWorthDropping = 0.2;
constexpr uint64_t kMaxUnmergedTables = 32;

}  // namespace

void Compactor::start() {
  parts_.thread.start("tandem-compact", std::chrono::seconds(1),
                      parts_.health.unattended([this] { return step(); }));
}

void Compactor::admit(const OnWait& on_wait) {
  if (manual() || unmerged_tables_ < kMaxUnmergedTables) return;
  announce_wait(on_wait);
  parts_.health.stop_on_error([this] { step(); });
}

void Compactor::note_table() {
  files_changed_ = true;
  fully_compacted_ = false;
  unmerged_tables_ = parts_.database.rocks().unmerged_tables();
}

void Compactor::catch_up() {
  if (!manual()) return;
  const std::function<bool()> one_step = parts_.health.unattended([this] { return step(); });
  while (one_step()) {
  }
}

void Compactor::compact_all() {
  const std::lock_guard lock(mutex_);
  compact_all_locked();
}

bool Compactor::shrink_in_pause() {
  if (!fully_compacted_) {
    manual() ? compact_all() : compact_all_locked();
    return true;
  }
  // RocksDB removes a table when its last reader is done, and only a commit gives the blocks back.
  const uint64_t before = parts_.files.bytes();
  parts_.health.stop_on_error([this] { parts_.files.commit(); });
  return parts_.files.bytes() < before;
}

void Compactor::compact_all_locked() {
  fully_compacted_ = true;
  parts_.health.stop_on_error([this] {
    parts_.database.rocks().compact_all();
    while (unspill()) {
    }
  });
}

std::unique_lock<FairMutex> Compactor::pause() {
  return manual() ? std::unique_lock<FairMutex>() : std::unique_lock(mutex_);
}

bool Compactor::step() {
  const std::lock_guard lock(mutex_);
  kv::RocksDb& rocks = parts_.database.rocks();
  const bool compacted = rocks.run_compaction();
  unmerged_tables_ = rocks.unmerged_tables();
  if (compacted) return true;
  const bool spilled = parts_.files.spilled_bytes() > 0;
  if (files_changed_.exchange(false) && (spilled || parts_.space.spare_blocks() < 0) &&
      rocks.tombstone_share() >= kTombstonesWorthDropping) {
    rocks.compact_all();
  }
  return spilled && unspill();
}

bool Compactor::unspill() {
  // The spare room keeps the next checkpoint from spilling again.
  return parts_.files.unspill_one(parts_.storage.own_blocks() / 16);
}

}  // namespace tandem
